export const DMARC_POLICIES = ["none", "quarantine", "reject"] as const;

export interface Dmarc {
  policy: (typeof DMARC_POLICIES)[number];
  /** The address for aggregate reports. */
  reportsTo?: string;
}

/** Alignment stays relaxed, the default: SPF passes for the MAIL FROM subdomain, which strict alignment would reject. */
export function dmarcValue({ policy, reportsTo }: Dmarc): string {
  return `v=DMARC1; p=${policy}${reportsTo ? `; rua=mailto:${reportsTo}` : ""}`;
}

/** Whether `dmarcValue` gives this text for some settings. If not, someone else wrote it. */
export function couldBeOurDmarc(value: string): boolean {
  return /^v=DMARC1; p=[a-z]+(; rua=mailto:[^\s,;]+)?$/.test(value);
}
