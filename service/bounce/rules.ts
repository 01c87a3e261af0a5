import { GUESSES } from "./guesses.ts";
import { anyOf, near, REFUSED, status, words, type Rule } from "./rule.ts";
import { TRANSLATED } from "./translations.ts";

const MISSING =
  /unknown|invalid|(?:not|n't) (?:an? |be )?(?:valid|exist|found|find|known|registered|in use|resolve)|non-?existe|no (?:such|mx)|null mx|nxdomain/;
const NAME_SERVICE = /dns|name ?servers?|name service|resolver(?!\.)|mx (?:lookup|query)/;
const PART_OF_MESSAGE = /content|attach(?:ment|ed)|executable|file (?:type|name|extension)|macros?\b/;

/** The name server's own answer that there is no such domain, as against a lookup that merely found nothing. */
export const NO_SUCH_DOMAIN =
  /nxdomain|(?:non-?existent|no such) ?domain|(?<!host or )domain(?: name)?(?: x\.x)? (?:does ?n[o']t exist|not found)/;

/**
 * The first rule that matches wins. Servers misuse codes more often than words, so telling words come first, then
 * telling codes, then vague words, the codes of a dead address, and last the guesses.
 * Causes that spare the address come before those that condemn it.
 */
export const RULES: readonly Rule[] = [
  words(
    "mailboxfull",
    /(?:mail ?box|folder|maildir|inbox|account|user|recipient)(?: @| has| is| was| for| of| user)*(?: currently| too| temporarily)? full\b/,
    /over ?(?:the |their |its |disk |storage )?(?:allowed )?quota|quota (?:violation|full|reached)|mailboxfull|quotaexceeded/,
    /(?<!(?:sending|relay|message|daily|hourly) )quota (?:is |was |has been )?exceed|out of storage|full mailbox/,
    /(?:exceed|overdraw|reach)\w* (?:\S+ ){0,2}(?:storage|disk ?space|(?<!(?:sending|relay|message|daily|hourly) )quota)/,
    /(?:mailbox|disk|storage) (?:quota|capacity|space|limit) (?:\w+ ){0,2}(?:exceeded|reached)|cannot (?:update mailbox|append message).{0,120}too large/,
    /(?:mailbox|user|recipient|account) (?:\S+ ){0,3}(?:(?:no more|no|out of|insufficient) (?:disk )?(?:space|room)|has too many messages)/,
    /(?:mailbox|account) (?:size |storage )?(?:limit )?(?:has )?exceeded|not enough (?:disk|storage) space/,
    /mailbox exceed(?:s|ed) (?:the )?(?:allowed size|local limit)|mailbox size limit|would exceed mailbox|user has exhausted/,
    TRANSLATED.mailboxfull,
  ),
  words(
    "virusdetected",
    /\b(?:virus|viruses|malware|trojan|infected|worm)\b(?! scan| firewall)/,
    TRANSLATED.virusdetected,
  ),
  words(
    "requireptr",
    /\bptr\b|\br-?dns\b|revers?e?[- ]?(?:dns|lookup|hostname|name|record|mapping)|fcrdns|ip name (?:lookup failed|possibly)/,
    /cannot (?:find|resolve) your (?:host ?name|address|ip)|mismatch\w* client ip|unresolvable (?:relay|client) host|unverif\w+ sending ip/,
  ),
  words(
    "authfailure",
    /\b(?:dmarc|spf|dkim)\b(?! records? for your)(?!-signature)|sender policy framework|unauthenticated e?-?mail/,
    /sender is unauthenticated|authentication (?:information|checks|level)|\d is not allowed to send (?:mail )?from/,
  ),
  words("badreputation", /reputation|unexpected volume|user complaints|sender ?score|\[tss?0\d\]/),
  words(
    "notcompliantrfc",
    /(?:not|non)[- ](?:rfc ?\d* )?complian|rfc ?(?:5322|2822|822) (?:complian|violation|spec)|violates rfc/,
    /multiple (?:addresses in from|\S+ headers)|duplicate headers?|missing a valid (?:\S+ ){1,3}header|rfc ?(?:5322|2822|822) requires/,
  ),
  words("exceedlimit", /message (?:length|size) exceeds administrative limit|recipsizelimit/),
  status("exceedlimit", /2\.3/),
  words(
    "mesgtoobig",
    /(?:message|mail|file)(?: size| is| was)* too (?:big|large|long)|size (?:limit )?(?:was )?exceed|too much mail data/,
    /exceed\w* (?:\S+ ){0,4}(?:size|length)|larger than the|max(?:imum)? message size/,
    TRANSLATED.mesgtoobig,
  ),
  words(
    "speeding",
    /receiving mail (?:at a rate|too quickly)|too many (?:\w+ )?(?:this|per|in one|in an?) (?:hour|day|minute)/,
    /sending (?:rate|quota|limit)|relay quota|too many messages|rate[- ]?limit|too (?:fast|quickly|soon)|too much mail from|throttl|slow down|(?:daily|hourly) (?:message )?(?:quota|limit)/,
    /(?:mails?|messages?|recipients?|failures) per (?:hour|day|minute)|frequency limit|unusual rate of (?!unsolicited)/,
  ),
  words(
    "toomanyconn",
    /too many (?:\w+ ){0,2}(?:connections|recipients|sessions)|connections? (?:\w+ )?limit/,
    /(?:concurrent|simultaneous) (?:\w+ )?connections/,
    TRANSLATED.toomanyconn,
  ),
  words(
    "spamdetected",
    /(?:listed|blocked|banned) (?:url|uri|link)|\b(?:surbl|uribl)|url (?:\S+ ){0,7}(?:black|block|listed)|contains (?:an? )?bl[ao]ck ?listed/,
  ),
  // A recipient who chooses what to receive exists, whatever the code says.
  words(
    "filtered",
    /(?:recipient|user|addressee|owner)(?:'s?|s')? (?:own |personal |e?-?mail |privacy |delivery )*(?:preference|settings?\b|rules?\b|choice|request\b|(?:block|black|deny) ?list)/,
    /(?:preferences?|settings?|rules?|request|filters?) (?:of|(?:set|made|chosen) by) (?:the |this )?(?:recipient|user|addressee|mailbox)|(?:recipient|user)'s (?:\w+ )?filter/,
    /(?:blocked|rejected|refused|declined) by (?:the |this )?(?:user|recipient|addressee)s?\b(?!'| (?:domain|server|host|address|verif))/,
    /(?:user|recipient|addressee|@) (?:has (?:blocked|chosen|opted|unsubscribed|declined)|opted out|refuses to|prefers not|(?:does not|doesn't) (?:want|wish)|only accepts)/,
    /(?:user|recipient|@) (?:is|does) (?:not|only) accept\w* (?:e-?)?(?:mail|messages) from/,
  ),
  words("policyviolation", /(?:attachment|file type|file extension)s? (?:\S+ ){0,3}bl[ao]ck ?-?list/),
  words(
    "rejected",
    /sender (?:address|domain)(?: @| \S*x\.x\S*| is| was| has been| in| on| an?| our)* (?:rejected|refused|invalid|unknown|unrout|denied|bl[ao]ck|not?\b|does ?n|could ?n|must|has no)/,
    /badmailfrom|envelope (?:sender|blocked)|(?:blocked|banned|blacklisted) senders?\b(?!\[)|sendasdenied|sender (?:@ )?(?:is )?(?:bl[ao]ck ?listed|invalid|not found|does ?n[o']t exist)/,
    /domain of sender|sender verif|verify (?:the )?sender|(?:invalid|unknown|bad|unrout\w+) (?:sender|from|return|mail from)/,
    /address that has been blacklisted|purported responsible|null sender/,
    /not a (?:member|subscriber)|non-?members?\b|not from a list member|(?:permission|allowed|authori[sz]ed) to (?:post|send (?:\w+ )?to)|address is not verified/,
    /resolver\.rst\.|sender (?:is )?(?:unknown|not (?:allowed|authorized))/,
    TRANSLATED.rejected,
  ),
  words(
    "blocked",
    /(?<!may be )bl[ao]ck ?-?list|gr[ae]y ?-?list|deny ?list|blackhole|\b(?:dnsr?|r|s|x|p|c|cx|cdr)bls?\b|\(bl\)|spamhaus|spamcop|sorbs|blocked using|listed (?:at|on|by) /,
    /(?:banned|blocked|invalid|dynamic|residential) (?:sending |sender )?ip\b|dynamic (?:host|address|pool)|dial-?up|(?:invalid|bad) (?:helo|ehlo)|open (?:relay|proxy)(?! not)|smtp server of your isp/,
    /\b(?:ip|client|client host|your host|your server) (?:\S+ ){0,3}(?:blocked|banned|denied|listed|not allowed)|(?:\.\d+){3}\]? (?:is )?blocked/,
    /messages from \S+ weren't sent|client host rejected|helo command rejected|not accepting connections/,
    /originating from your ip|to send e?-?mail directly|suppression list for your account|your (?:ip|network|isp)\b.{0,60}(?:block|reject)/,
    /(?:denied|refused|accepted|blocked) (?:\w+ )?from (?:your|this) (?:ip|network|country|host|server)/,
    TRANSLATED.blocked,
  ),
  words(
    "spamdetected",
    /(?<!anti-?)\bspam\b|spammy|spam(?:assassin|signature)|\bu[bc]e\b|unsolicited|junk (?:e-?)?mail|bulk e?-?mail|phishing/,
    /\bdt:spm\b|content denied|content (?:filter|scann)/,
    TRANSLATED.spamdetected,
  ),
  // Its refusal comes in the sender's language, with the product's name as the only constant.
  words(
    "rejected",
    /google[ -]?(?:gr[ou]{1,2}p|групп|グループ|그룹|网上论坛|網路論壇)|(?:gr[ou]{1,2}p|групп)\S* (?:d[eio] )?google/,
  ),
  { reason: "spamdetected", status: /\.7\./, words: /content rejected/ },
  words(
    "norelaying",
    /relay(?:ing)?(?: access| attempt| is| mail| to| for| @| x\.x)* (?:denied|not (?:permitted|allowed)|prohibited|refused|rejected|disallowed)/,
    /(?:unable to|not|n't|permitted to|allowed to|configured to|no) relay|insecure mail relay|allowed rcpthosts|not a (?:gateway|relay|local domain)/,
  ),
  words(
    "suspend",
    /(?:account|mailbox|user|address|recipient|box|@)[:,.]?(?: \S+){0,7} (?:disabled|suspended|inactive|deactivated|locked|frozen|discontinued)/,
    /(?:account|mailbox|user|domain)(?: @| has| is| was| been)* (?:closed|terminated|suspended|cancell?ed|archived)|archived recipient/,
    /(?:disabled|suspended|inactive|deactivated|locked|expired) (?:e-?mail )?(?:account|mailbox|user|recipient|address)|due to (?:\w+ )?inactivity/,
    /(?:account|mailbox)(?: @| has| is| been| currently| temporarily)* (?:expired|blocked|not active|no longer active)/,
    TRANSLATED.suspend,
  ),
  words(
    "systemfull",
    /insufficient (?:disk|system) (?:space|storage|resources)|(?:system|disk|queue|spool) (?:is )?full|no space left|space shortage|out of (?:memory|disk)/,
  ),
  words(
    "mailererror",
    /pipe to \||procmail|maildrop|command (?:died|failed|output|time limit)|child process|pipe transport|mailer (?:error|died)|"\||\bx-unix \d|exit(?:ed with)? (?:status |code )?\d/,
  ),
  status("rejected", /1\.[78]/),
  // What is missing may be on the sender's side.
  status("securityerror", /7\.8/),
  words("securityerror", near(/password|credentials/, /invalid|incorrect|unknown|bad\b/)),
  words("blocked", near(/(?<!after |our )(?:helo|ehlo)|client host|your (?:host|server|ip)/, MISSING)),
  words(
    "rejected",
    near(/(?<!to )sender(?!:| address:)|source address|from header|(?<=in )mail from/, MISSING),
    /(?:mail|messages|send) from (?:this address|unknown|invalid|non-?existent)|callout/,
  ),
  // Or it may be something that the message links to.
  words(
    "spamdetected",
    /(?:contain|includ)\w* (?:an? )?(?:\w+ )?(?:link|url)s?\b|\b(?:link|url)s? in (?:the |this |your )?(?:message|body|e?-?mail)/,
  ),
  // A directory that is out of order knows no user at all.
  words(
    "systemerror",
    /(?:database|ldap|directory|sql|backend)(?: server| service| lookup| query| connection| is| was| currently| temporarily)* (?:down|fail|error|unavailable|unreachable|offline|timed? ?out|not responding)/,
    /(?:cannot|can't|could not|unable to|failed to) (?:connect to|contact|reach|query) (?:the )?(?:user )?(?:database|ldap|directory)|no such (?:\w+ )?(?:table|database)/,
  ),
  // A lookup that went wrong says nothing about the name, though it is often reported as "not found".
  words(
    "networkerror",
    /not found, try again|serv(?:er)?fail|formerr|responded with code (?!nxdomain|noerror)|temporary (?:dns|failure in (?:name|mx))/,
    near(
      NAME_SERVICE,
      /malformed|unexpected|(?:bad|invalid) (?:repl|respon|answer)|garbled|truncated|refused|timed? ?out|unreachable|server failure|no (?:response|reply)|(?:not|n't) (?:respond|answer|contact|reach\b)|temporar|dnssec/,
    ),
    // The domain exists, and its MX record names a server that does not.
    /mx records? points? to non-?existent|code noerror.{0,400}nxdomain/,
  ),
  words(
    "notaccept",
    /null ?mx|(?:host|domain|server|x\.x) (?:(?:does not|doesn't) (?:accept|receive) (?:any )?|accepts no )e?-?mail(?! (?:from|with|for|that|sent|via|to))/,
    /no (?:valid )?mx (?:record|host|found)|find a mail exchanger|(?:mx|srv) record indicated no smtp/,
  ),
  words(
    "hasmoved",
    /no longer on (?:this )?server|(?:user|recipient|mailbox) has moved|address has (?:been )?(?:changed|replaced)|not local; please try/,
  ),
  status("hasmoved", /1\.6/),
  words(
    "networkerror",
    /(?:mail|routing|forwarding) loop|loops? (?:back|detected)|too many (?:hops|"?received)|hop count|looping|maximum forwarding/,
  ),
  words("hostunknown", NO_SUCH_DOMAIN),
  words("networkerror", /dns (?:query|lookup) failed|domain is not reachable/),
  words(
    "hostunknown",
    /(?:host|domain)(?: ?name)?(?: \S+\.\S+| is| was)? (?:unknown|not found|does ?n[o']t exist)/,
    /(?:unknown|no such|illegal|non-?existent|unrout\w+(?: mail)?) (?:host|domain)|domain may not exist|find (?:any host|the recipient domain)/,
    /unroute?able address|(?:domain|host) \S+ (?:couldn't|could not) be found|name or service not known|x\.x does not exist/,
    /no (?:mx or a|dns) records?|invalid domain name/,
    TRANSLATED.hostunknown,
  ),
  words(
    "userunknown",
    /(?:unknown|invalid|no such|non-?existe?a?nt|bad|illegal|not a valid|not our|no valid) (?:local |virtual |e-?mail |destination |final delivery )*(?:user|recipient(?!s)|mailbox|account|alias|person|local[- ]part|address(?! error|, (?!relay)))/,
    /(?:user(?: ?name| ?id)?|recipient|mailbox|account|address(?:ee|es)?|alias)(?: @| is| was| were| name| here| marked as| wrong or)*:? (?:unknown|invalid|unallocated|not (?:found|known|exist|listed|recogni[sz]ed|valid|registered|in use)|no longer valid|(?:couldn't|could not|wasn't|can't) (?:be )?found)/,
    // After a bare address, "unknown" may as well begin "unknown error".
    /@(?: is| was)? (?:(?:unknown|invalid)(?! (?!here|at |on |in |to )[a-z])|not (?:found|known|exist|valid)|(?:couldn't|could not|wasn't) (?:be )?found)/,
    /(?:user|recipient|mailbox|account|address|@)(?: \S+){0,6} (?:does ?n[o']t exist|not listed in|no longer exists)|recip(?:ient)?notfound/,
    /no mail-?box|no (?:user|account) (?:by|with) th|(?:unable to|cannot|can't) find (?:an? |the )?(?:user|mailbox|recipient)|invalid rcpt|(?:user|recipient|mailbox) (?:is )?not (?:here|local|in )|does ?n[o']t have an? (?:\S+ )?account|address is correct|no such (?:\S+ )?user|(?:not|n't) a known user/,
    /validrcptto|nosuch(?:user|mailbox)|userunknown|unknown(?:user|recipient)|no valid recipients for|recipient verif\w+ failed|unknown in (?:\w+ ){1,2}table|not our customer/,
    /\bleft (?:the|our|this) (?:company|organi[sz]ation|firm|business|university)|no longer (?:employed|an employee|(?:works?|working) (?:here|at|for)|with (?:us\b|(?:the|our|this) (?:company|organi[sz]ation|firm)))/,
    TRANSLATED.userunknown,
  ),
  // Exchange Online answers so, before the message is sent, for an address that is not in its directory.
  { reason: "userunknown", status: /^5\.4\.1$/, words: /recipient address rejected: access denied/ },
  words(
    "networkerror",
    /network error|dns error|host name lookup failure|lost connection|establish an smtp connection|no (?:valid )?route to|no data record|find a (?:gateway|route)|(?:network|host) (?:is )?unreachable/,
  ),
  words(
    "expired",
    /\bexpired\b|timed? ?out|retry time|queue too long|for too long|has been delayed|will be retried|multiple retries|failed \d+ attempts/,
    /(?:(?:not|unable to) (?:be )?deliver(?:ed)?|undeliver\w+) (?:this message )?(?:for|after|in|within) (?:the last )?\d|accept our requests to connect/,
    /(?:retries|attempts) (?:exceeded|exhausted)|maximum (?:\w+ ){0,2}(?:retries|attempts)|too many (?:retries|attempts)|message (?:is )?too old/,
    /delivery time|timeout period|not yet been delivered|long failure period|failing for a long time|host (?:is )?not (?:reachable|responding)|(?:could not|failed to|unable to) connect/,
  ),

  status("mailboxfull", /2\.2/),
  status("systemfull", /3\.1/),
  status("mesgtoobig", /3\.4/),
  status("expired", /4\.(?:7|300)/),
  status("toomanyconn", /5\.3/),
  status("suspend", /7\.13/),
  status("hasmoved", /7\.1[78]/),
  status("authfailure", /7\.(?:2[0-469]|509|515)/),
  status("requireptr", /7\.25/),
  status("speeding", /7\.(?:28|500)|2\.12[12]/),
  status("blocked", /7\.(?:6\d\d|70[5-8]|511)/),
  status("rejected", /7\.(?:27|12[34]|13[3-6])/),
  status("norelaying", /7\.64/),
  status("policyviolation", /7\.520/),

  words(
    "securityerror",
    /authentication (?:is )?(?:required|failed|credentials)|unauthenticated sender|not authenticated|(?:must|failed to|unable to) (?:be )?authenticate|auth first|smtp auth/,
    /starttls|support tls|\b(?:tls|ssl) (?:is )?(?:required|handshake|negotiation|error)|certificate|encryption required|requires (?:encryption|tls)|not authorized/,
  ),
  words(
    "contenterror",
    /header error|duplicated? message-id|line limit exceeded|(?:invalid|malformed|illegal|missing|bad) (?:\S+ )?(?:header|mime|content|character)|content rejected|bare (?:lf|line)|8-?bit/,
  ),
  words(
    "policyviolation",
    /polic(?:y|ies)|(?:message|network|attachments?|files?|type|extension) (?:is |are )?not (?:allowed|permitted)|(?:attachments?|files) (?:is |are )?not accepted|prohibit|(?:transport|mail flow) rule|banned|security (?:issue|risk|threat)/,
    /(?:organi[sz]ation|company|administrator) does ?n[o']t (?:allow|permit)/,
    near(/forwarding/, REFUSED),
  ),
  words("filtered", /\bfilter(?:ed)?\b/, TRANSLATED.filtered),
  words(
    "systemerror",
    /(?:internal|system|server|local|configuration|processing|transport|write) (?:\w+ )?(?:error|failure|problem)|could not (?:load|open)|service currently unavailable/,
    /(?:points to|is the) local host|transport unavailable|error (?:in|while) (?:processing|writing|reading)|insufficient permission|permission denied|(?:table|temporary) lookup (?:failure|error)|can ?not (?:open|create|access|lock|write)/,
    /unable to (?:chdir|open|create|write)|(?:ldap|database|directory) (?:\w+ )?unavailable/,
  ),
  words("rejected", /sender (?:is |was )?(?:rejected|denied|refused|blocked)/),
  words(
    "policyviolation",
    near(PART_OF_MESSAGE, anyOf(REFUSED, /illegal|dangerous|harmful|malicious/)),
    /(?:because|due to|for)(?: of)? (?:its|the|their|your) (?:message(?:'s)? )?(?:content|attachment)|blocked (?:because|as|since) it (?:may )?contain/,
  ),
  words("blocked", /\bblocked\b/),
  // With a reply code, it is a server that answered and turned the sender away.
  words("networkerror", /^(?!.*\b[45]\d\d\b).*connection refused/),

  // Servers give these codes for live mailboxes too, so they count only if the words name no other cause.
  status("userunknown", /1\.[13]/),
  { reason: "notaccept", status: /^5\.1\.10$/, words: /\bmx\b|556/ },
  status("userunknown", /1\.(?:10|351)/),
  // Gateways that look the recipient up in a directory say no more than this.
  { reason: "userunknown", status: /^5\.1\.0$/, words: /(?<!\p{L} )address rejected/u },
  { reason: "norelaying", status: /^5\.1\.2$/, words: /domain (?:is )?not (?:allowed|hosted|local)/ },
  status("hostunknown", /1\.2|4\.310/),
  // By itself 5.4.4 says only that no route was found.
  { reason: "hostunknown", status: /^5\.4\.4$/, words: near(/domain|host/, MISSING) },
  {
    reason: "userunknown",
    command: /^RCPT$/,
    status: /^(?:5\.[015]\.0)?$/,
    words: /mailbox (?:is )?(?:unavailable|not available)/,
  },
  // Outlook.com's way to say that an address does not exist.
  { reason: "userunknown", status: /^5\.5\.0$/, words: /action not taken: mailbox unavailable/ },
  words(
    "syntaxerror",
    /syntax error|not implemented|command (?:unrecognized|not recognized)|unrecognized command|(?:bad|improper|invalid) (?:command )?sequence|malformed address/,
    /protocol violation|syntactically|synchroni[sz]ation|pipelining|must (?:precede|contain a domain)|(?:command|\d) line too long/,
  ),
  {
    reason: "userunknown",
    doubtful: true,
    words:
      /mailbox (?:is )?(?:unavailable|not available)|no valid recipients|not a registered (?:\w+ )?user|all recipient addresses rejected/,
  },

  ...GUESSES,
];
