import { getDomain } from "tldts";

/** DMARC's organizational domain: `example.co.uk` for `mail.example.co.uk`. */
export function organizationOf(domain: string): string {
  return getDomain(domain, { allowPrivateDomains: true }) ?? domain.toLowerCase();
}
