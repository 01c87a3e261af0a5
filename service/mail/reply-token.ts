/** A reply token as it stands in an address or a message id: `reply+<token>@`. */
const TOKEN = /(?<=reply\+)[\da-f]{32}(?=@)/g;

/** What to put before the @. */
export function carrying(replyToken: string): string {
  return `reply+${replyToken}`;
}

/** Each once, in the order of the text. */
export function replyTokensIn(text: string): string[] {
  return [...new Set(text.match(TOKEN))];
}
