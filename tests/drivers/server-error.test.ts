import { ServerFeatures } from '../../src/drivers/features';
import { parseException } from '../../src/drivers/server-error';

describe('the text of a server exception', () => {
  it.each([
    [
      "Code: 60, e.displayText() = DB::Exception: Table a.b doesn't exist., e.what() = DB::Exception\n",
      { code: 60, codeName: 'UNKNOWN_TABLE', message: "Table a.b doesn't exist." },
    ],
    [
      'Code: 47. DB::Exception: Unknown identifier (ABC) in scope. (UNKNOWN_IDENTIFIER) (version 24.8.1.1 (official build))\n',
      { code: 47, codeName: 'UNKNOWN_IDENTIFIER', message: 'Unknown identifier (ABC) in scope.' },
    ],
    [
      'Code: 53. DB::Exception: Code: 53. DB::Exception: Cannot convert. (TYPE_MISMATCH) (version 26.7.2.1). (TYPE_MISMATCH)',
      { code: 53, codeName: 'TYPE_MISMATCH', message: 'Cannot convert.' },
    ],
    [
      'Code: 999. Coordination::Exception: Session expired. (KEEPER_EXCEPTION) (version 25.3.1.1)',
      { code: 999, codeName: 'KEEPER_EXCEPTION', message: 'Session expired.' },
    ],
  ])('is taken apart: %s', (text, expected) => {
    expect(parseException(text)).toEqual(expected);
  });

  it("is not found in a proxy's page", () => {
    expect(parseException('<h1>Bad gateway</h1> Error Code: 502. Try later.')).toBeUndefined();
  });
});

describe('the table of features', () => {
  it('compares versions as numbers', () => {
    expect(new ServerFeatures('23.9.1.1').has('formatQuery')).toBe(false);
    expect(new ServerFeatures('23.11.1.1').has('formatQuery')).toBe(true);
    expect(new ServerFeatures('24.1.1.1').has('formatQuery')).toBe(true);
  });
});
