import fc from 'fast-check';
import { t } from '../../../src';
import { runs } from '../../support/run-mode';
import { shortestFloat32 } from '../random-types';

const digitsOf = (value: number): number =>
  Math.abs(value)
    .toExponential()
    .replace(/\.|e.*/g, '').length;

it('gives a Float32 as a shortest decimal that stores the same, at every exponent and beside every power of two', () => {
  const mantissas = fc.oneof(
    fc.nat(2 ** 23 - 1),
    fc.nat(2),
    fc.constant(2 ** 23 - 1),
    fc.nat(255).map((high) => high << 15),
  );
  const property = fc.property(fc.nat(254), mantissas, fc.constantFrom(1, -1), (exponent, mantissa, sign) => {
    const exact = sign * new Float32Array(Uint32Array.of((exponent << 23) | mantissa).buffer)[0];
    const value = t.Float32.toValue(exact);
    return Object.is(Math.fround(value), exact) && digitsOf(value) <= digitsOf(shortestFloat32(exact));
  });
  fc.assert(property, { numRuns: runs(10_000) });
});
