/** How a server reports an error that follows status 200: before 24.11, up to 25.10, and since. */
export const EXCEPTION_FORMS = ['appended', 'fenced', 'tagged'] as const;
export type ExceptionForm = (typeof EXCEPTION_FORMS)[number];
export const EXCEPTION_TAG = 'qzkwvhrnmbtxlpdf';

export function trailingException(form: ExceptionForm, text: string): Buffer {
  const message = `${text}\n`;
  if (form === 'appended') return Buffer.from(message);
  if (form === 'fenced') return Buffer.from(`__exception__\r\n${message}`);
  const length = Buffer.byteLength(message);
  return Buffer.from(
    `\r\n__exception__\r\n${EXCEPTION_TAG}\r\n${message}${length} ${EXCEPTION_TAG}\r\n__exception__\r\n`,
  );
}
