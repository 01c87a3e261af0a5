/** The `name=value; name=value` lists of DKIM and DMARC. */
export function parseTags(record: string): Map<string, string> {
  const tags = record.matchAll(/(?:^|;)\s*(\w+)\s*=([^;]*)/g);
  return new Map([...tags].map(([, name = "", value = ""]) => [name.toLowerCase(), value.trim()]));
}
