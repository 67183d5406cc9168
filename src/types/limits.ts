/** How deeply types, and values of JSON and Dynamic columns, may nest. */
export const MAX_DEPTH = 64;

/** The largest string or byte value, in bytes. */
export const MAX_VALUE_BYTES = 256 * 1024 * 1024;

/** The largest single column of one block, in bytes. Offsets into it are 32-bit. */
export const MAX_COLUMN_BYTES = 2 ** 31 - 1;

/** The longest type name, in characters. An Enum16 with every label fits. */
export const MAX_TYPE_NAME_LENGTH = 4 * 1024 * 1024;

/** The longest text that is read as a number, a date or an address. */
export const MAX_SCALAR_TEXT_LENGTH = 1000;
