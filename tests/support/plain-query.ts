/** Runs SQL over HTTP without the ORM and gives the answer as text. Credentials come from the URL. */
export async function plainQuery(url: string, sql: string, timeoutMs = 60_000): Promise<string> {
  const target = new URL(url);
  const login = `${decodeURIComponent(target.username || 'default')}:${decodeURIComponent(target.password)}`;
  target.username = target.password = '';
  const response = await fetch(target, {
    method: 'POST',
    body: sql,
    headers: { authorization: `Basic ${Buffer.from(login).toString('base64')}`, connection: 'close' },
    signal: AbortSignal.timeout(timeoutMs),
  });
  const text = (await response.text()).trimEnd();
  if (!response.ok) throw new Error(text);
  return text;
}
