import type { Trouble } from "../alerting/trouble.ts";
import { type Rate, RATE_WINDOW_DAYS } from "../mail/rates.ts";

export function rateTrouble({ name, sent, count, rate, review, pause }: Rate): Trouble {
  return {
    name: `watchpost:${name}-rate`,
    title: `The ${name} rate of your mail is ${percent(rate)}`,
    message:
      `${count} of ${sent} messages in the last ${RATE_WINDOW_DAYS} days drew a ${name}. ` +
      `AWS reviews an account at ${percent(review)} and may stop its mail, alerts included, at ${percent(pause)}.`,
  };
}

function percent(fraction: number): string {
  return `${Number((fraction * 100).toFixed(2))}%`;
}
