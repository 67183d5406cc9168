import { events } from './events';
import { flights } from './flights';
import { logs } from './logs';
import { metrics } from './metrics';
import { modern } from './modern';
import { wide } from './wide';

export const workloads = { events, metrics, logs, wide, flights, modern };

export type WorkloadName = keyof typeof workloads;
