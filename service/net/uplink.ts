import { readFileSync } from "node:fs";
import { networkInterfaces } from "node:os";

/** Bridges to containers and virtual machines stay up when the cable is pulled. */
const LOCAL_BRIDGE = /^((docker|podman|virbr|cni)\d+|br-[\da-f]{12})$/;
const LEADS_NOWHERE = /^(127\.|::1$|fe80:|169\.254\.)/;

/** The interfaces that are up and lead somewhere, and those that have a default route. */
export interface Links {
  up: string[];
  routed: string[];
}

/** This machine's way out, held against the best that it has been seen to have. */
export class Uplink {
  readonly #read: () => Links | undefined;
  #hadLink = false;
  #hadRoute = false;

  constructor(read = readLinks) {
    this.#read = read;
    this.fault();
  }

  get hadLink(): boolean {
    return this.#hadLink;
  }

  fault(): string | undefined {
    const links = this.#read();
    if (!links) return undefined;
    const hasRoute = links.routed.some((name) => links.up.includes(name));
    this.#hadLink ||= links.up.length > 0;
    this.#hadRoute ||= hasRoute;
    if (links.up.length === 0) return "this machine has no network link";
    // The interface of a VPN stays up without the link beneath it.
    return this.#hadRoute && !hasRoute ? "this machine has lost its default route" : undefined;
  }
}

function readLinks(): Links | undefined {
  try {
    const up = Object.entries(networkInterfaces())
      .filter(
        ([name, addresses]) =>
          !LOCAL_BRIDGE.test(name) && addresses?.some(({ address }) => !LEADS_NOWHERE.test(address)),
      )
      .map(([name]) => name);
    return {
      up,
      routed: [
        ...namesIn("route", /^(\S+)\t0{8}\t(?:\S+\t){5}0{8}\t/gm),
        ...namesIn("ipv6_route", /^0{32} 00 .* (?!lo$)(\S+)$/gm),
      ],
    };
  } catch {
    // A sandbox may forbid the question.
    return undefined;
  }
}

/** Only Linux has these tables. */
function namesIn(table: string, defaultRoute: RegExp): string[] {
  try {
    return [...readFileSync(`/proc/net/${table}`, "utf8").matchAll(defaultRoute)].map(([, name]) => name!);
  } catch {
    return [];
  }
}
