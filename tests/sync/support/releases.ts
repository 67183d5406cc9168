import { t } from '../../../src';
import { follower } from './follower';

const columns = { id: t.Int64, price: t.Decimal(38, 4), sent: t.DateTime64(6, 'UTC'), label: t.JSON() };

/** One follower in two releases of an application. The next one adds a column. */
export const releases = {
  old: () => follower(columns),
  next: () => follower({ ...columns, fees: t.Array(t.Decimal(38, 4)) }),
};
