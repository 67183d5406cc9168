import fc from 'fast-check';
import { tokenize } from '../../../src/sql/statements/lexer';
import { quoteName, quoteString, unquote } from '../../../src/types/names/quoting';
import { texts } from '../random-types';

describe('quoting', () => {
  it('makes one token of any text, which gives the text back', () => {
    fc.assert(
      fc.property(texts, fc.constantFrom(quoteString, quoteName), (text, quote) => {
        const quoted = quote(text);
        expect(tokenize(`${quoted},1`).map((token) => token.text)).toEqual([quoted, ',', '1']);
        expect(unquote(quoted)).toBe(text);
      }),
      { numRuns: 1000 },
    );
  });

  it('loses no character when it splits any text into tokens', () => {
    fc.assert(
      fc.property(fc.array(texts), (parts) => {
        const text = parts.join('');
        expect(
          tokenize(text)
            .map((token) => token.text)
            .join(''),
        ).toBe(text);
      }),
      { numRuns: 1000 },
    );
  });
});
