// The `name=value; name=value` lists of DKIM and DMARC.

function entriesOf(record: string): [string, string][] {
  const tags = record.matchAll(/(?:^|;)\s*(\w+)\s*=([^;]*)/g);
  return [...tags].map(([, name = "", value = ""]) => [name.toLowerCase(), value.trim()]);
}

export function parseTags(record: string): Map<string, string> {
  return new Map(entriesOf(record));
}

/** RFC 6376, section 3.2: such a tag makes the whole list invalid. */
export function repeatedTag(record: string): string | undefined {
  const names = entriesOf(record).map(([name]) => name);
  return names.find((name, index) => names.indexOf(name) < index);
}
