import { anyOf, near, REFUSED, status, words, type Rule } from "./rule.ts";

const EXCESS =
  /exc?eed|too (?:many|much|large|big)|over\b(?! the (?:past|last))|maximum|reached|insufficient|not enough|used up/;

/** The end of the table of reasons: mere topics, which never condemn an address, and then vague codes. */
export const GUESSES: readonly Rule[] = [
  words(
    "spamdetected",
    /spam|\bjunk\b|\bbulk\b|\bscored?\b/,
    near(/content|links?\b|urls?\b/, /unsafe|suspicious|objectionable|analysis/),
  ),
  words("toomanyconn", near(/connections|sessions|recipients|recipient limit/, EXCESS)),
  words("speeding", near(/e-?mails|messages|hour|daily/, EXCESS)),
  words("mailboxfull", near(/mail ?box|inbox|storage/, EXCESS), /\b[qc]uota\b|speicherplatz/),
  words("mesgtoobig", near(/size|attachment/, EXCESS), /oversize|bigger than|size limit/),
  words(
    "suspend",
    near(/account|mailbox/, /dormant|not (?:activated|enabled)|non-?payment|unpaid/),
    near(/recipient|user/, /suspend/),
  ),
  words("norelaying", near(/relay/, REFUSED), near(/domain/, /not (?:hosted|handled|served|supported|local)/)),
  words(
    "blocked",
    near(/ip\b|your (?:server|host)|dsl|connect|from mail server|(?:from|for|host) \[?\d+\.\d+\.\d+\.\d/, REFUSED),
    /\b(?:helo|ehlo) (?:argument|name|string)/,
  ),
  words(
    "expired",
    near(/retr[yi]|tries|queue/, EXCESS),
    near(/giving up|gave up|aborted|abandoned|not been collected/, /after \d/),
    /in the queue for|delivered within/,
  ),
  words(
    "networkerror",
    /connection (?:was )?(?:reset|closed|dropped|lost)|name service error|\bloop\b|(?:not|unable to) (?:be )?resolve/,
  ),
  words(
    "systemerror",
    /i\/o error|misconfigur|not unique|ambiguous|too much load|overload|resources? (?:\w+ )?unavailable/,
  ),
  words("policyviolation", /attachment.{0,60}not accept|spoof/),
  words("notcompliantrfc", near(/no\b|without|missing|lacks/, /(?:to|from|date|message-id):? (?:field|header)/)),
  words("contenterror", near(/header|lines|mime|nesting/, /too long|exceed/)),
  words("securityerror", /\b(?:tls|ssl|sasl|log ?in)\b|authenticat|security fail/),
  words("rejected", /sender.{0,40}(?:allow|white|safe|approved) ?list/),
  {
    reason: "userunknown",
    doubtful: true,
    status: /^(?:5\.[0157]\.[01])?$/,
    words: anyOf(
      /(?:recipient(?: address)?|(?<![a-z] )address) (?:@ )?(?:is |was )?(?:rejected|refused)(?:: access denied|: undeliverable address| @)?(?:\W*$| \()/,
      near(/recipient|address/, /(?:cannot|could ?n[o']t) be verified|no longer accepts/),
      /mailbox name not allowed/,
    ),
  },
  { reason: "blocked", command: /^(?:CONN|HELO|EHLO)$/ },
  { reason: "rejected", command: /^MAIL$/ },

  status("suspend", /2\.1/),
  status("filtered", /2\.0/),
  status("notaccept", /3\.2/),
  status("systemerror", /3\.[35]|2\.4/),
  { reason: "systemerror", status: /^5\.3\.0$/ },
  { reason: "expired", status: /^4\.4\.[01]$/ },
  status("networkerror", /4\.\d+/),
  status("syntaxerror", /5\.[1245]/),
  status("contenterror", /6\.\d+/),
  status("securityerror", /7\.\d+/),
  words("rejected", /access denied/),
  // A server that took the addresses and then refused the message has judged the message.
  { reason: "filtered", command: /^DATA$/, status: /^(?!4)/, words: /\b5\d\d\b|reject|refus|denied/ },
  words("filtered", /was automatically rejected/),
];
