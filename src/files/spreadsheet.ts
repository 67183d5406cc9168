// What import reads into a cell without quotes, and export therefore has to quote.

/** Text that a spreadsheet would run, after any apostrophes that already guard it. */
export const FORMULA = /^'*(?:[\t\r]|\s*[=+\-@＝＋－＠])/;

/** The spellings of NULL that count in a column of text. `NA` and `None` may be a country or an answer. */
export const NULL_TEXT = /^(?:NULL|null|\\N)$/;

/** A number of twelve digits or more, as a spreadsheet shortens it. */
export const SHORTENED_ID = /^\d(?:[.,]\d{1,14})?E\+(?:1[1-9]|[2-9]\d)$/;

/** The label of a row of totals. */
export const TOTAL_LABEL = /^(?:(?:grand )?totals?|sum|summe|gesamt):?$/i;
