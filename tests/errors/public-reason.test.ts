import { ValidationError } from '../../src';
import { locate, refusal } from '../../src/errors/refusal';

describe("a ValidationError's public reason", () => {
  it.each([
    [refusal(1.5, 'is not an integer. Round it, or use t.Decimal.'), '1.5 is not an integer.'],
    [refusal(null, ''), 'null is not allowed here.'],
    [refusal('Dr. No "Mr. X"', 'is too long. Use t.String.'), '"Dr. No \\"Mr. X\\"" is too long.'],
    [new ValidationError('it is missing'), 'it is missing'],
    [locate(new Error('Not an address. Check it.'), { property: 'email' }), 'Not an address. Check it.'],
  ])('leaves out the advice for developers in %s', (error, expected) => {
    expect(error.publicReason).toBe(expected);
  });
});
