// HTTP responses that bend or break the rules, byte for byte.
import zlib from "node:zlib";

export const bytes = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part, "latin1")));
const statusLine = (line) => `${line}\r\nContent-Length: 4\r\n\r\nfine`;
export const header = (...lines) => statusLine(["HTTP/1.1 200 OK", ...lines].join("\r\n"));
const framed = (line, body) => bytes(`HTTP/1.1 200 OK\r\n${line}\r\n\r\n`, body);
const chunked = (body) => framed("Transfer-Encoding: chunked", body);
const encoded = (name, ...body) =>
  framed(`Content-Encoding: ${name}\r\nContent-Length: ${bytes(...body).length}`, bytes(...body));

const FINE = { status: 200, body: "fine" };
const gzip = zlib.gzipSync("fine");
const flushed = { finishFlush: zlib.constants.Z_SYNC_FLUSH };
const namedGzip = bytes("\x1f\x8b\x08\x08\0\0\0\0\0\x03page.html\0", gzip.subarray(10));

/** A name, the bytes that a server sends before it hangs up, and perhaps keys for `compare` in test/system/curl.ts. */
export const ANSWERS = {
  "status lines": [
    ["HTTP/1.0", statusLine("HTTP/1.0 200 OK")],
    ["no reason", statusLine("HTTP/1.1 200")],
    ["an empty reason", statusLine("HTTP/1.1 200 ")],
    ["a reason in Latin-1", statusLine("HTTP/1.1 200 Tr\xe8s bien")],
    ["two spaces before the code", statusLine("HTTP/1.1  200 OK")],
    ["no space after the code", statusLine("HTTP/1.1 200OK")],
    ["a substatus", statusLine("HTTP/1.1 403.6 Forbidden")],
    ["lower case", statusLine("http/1.1 200 OK")],
    ["a version without a dot", statusLine("HTTP/2 200")],
    ["an unassigned code", statusLine("HTTP/1.1 999 Denied")],
    ["an error with a body", statusLine("HTTP/1.1 503 Busy")],
    ["no code", statusLine("HTTP/1.1 OK")],
    ["a short code", statusLine("HTTP/1.1 20 OK")],
    ["a blank line first", statusLine("\r\nHTTP/1.1 200 OK"), { differs: FINE }],
    ["the status line alone", "HTTP/1.1 200 OK\r\n"],
    ["the status line without its end", "HTTP/1.1 200 OK", { differs: { status: 200 } }],
    ["100 Continue first", `HTTP/1.1 100 Continue\r\n\r\n${header()}`],
    ["two interim answers", `HTTP/1.1 102 Wait\r\n\r\nHTTP/1.1 103 Hints\r\nLink: </a>\r\n\r\n${header()}`],
    ["only an interim answer", "HTTP/1.1 100 Continue\r\n\r\n"],
    ["no status line", "<html>fine</html>\r\n"],
    ["another protocol", "SSH-2.0-OpenSSH\r\n"],
    ["nothing", ""],
  ],
  headers: [
    ["bare line feeds", "HTTP/1.1 200 OK\nX-Note: a\nContent-Length: 4\n\nfine"],
    ["mixed line ends", "HTTP/1.1 200 OK\r\nX-Note: a\n\r\nfine"],
    ["two carriage returns", "HTTP/1.1 200 OK\r\r\nX-Other: a\r\r\n\r\nfine"],
    ["no blank line", "HTTP/1.1 200 OK\r\nX-Other: a\r\n"],
    ["no blank line, and a body that is owed", "HTTP/1.1 200 OK\r\nContent-Length: 4\r\n"],
    ["a folded value", header("X-Note: a", " b")],
    ["no space after the colon", header("X-Note:a")],
    ["padding", header("X-Note: \t a \t")],
    ["an empty value", header("X-Empty:")],
    ["UTF-8 that ends in 0xa0", header("X-Note: voil\xc3\xa0")],
    ["a space in a name", header("X Frame: deny")],
    ["a space before the colon", header("X-Frame : deny")],
    ["brackets and umlauts in a name", header("X-[\xe4]: 1")],
    ["an empty name", header(": 1")],
    ["a line without a colon", header("oops")],
    ["a null byte", header("X-Other: a\0b")],
    ["a control byte", header("X-Other: a\x01b"), { differs: /control byte 0x01/ }],
    ["a control byte, with lenientHeaders", header("X-Note: a\x01b"), { lenientHeaders: true }],
    ["1,000 headers", header(...Array.from({ length: 1000 }, (_, n) => `X-${n}: 1`), "X-Note: last")],
    ["60 kB of headers", header(`X-Big: ${"a".repeat(60_000)}`)],
    ["70 kB of headers", header(`X-Big: ${"a".repeat(70_000)}`), { differs: /limit of 64 KiB/ }],
  ],
  framing: [
    ["until the connection closes", framed("X-Other: 1", "fine")],
    ["the length twice", header("Content-Length: 4")],
    ["the length as a list", framed("Content-Length: 4, 4", "fine")],
    ["leading zeros", framed("Content-Length: 004", "fine")],
    ["a plus sign", framed("Content-Length: +4", "fine")],
    ["two lengths", header("Content-Length: 2"), { differs: /Content-Length is "2, 4"/ }],
    ["two lengths, with lenientHeaders", header("Content-Length: 2"), { lenientHeaders: true }],
    ["a negative length", framed("Content-Length: -1", "fine")],
    ["a length that is no number", framed("Content-Length: many", "fine")],
    ["more than the length", framed("Content-Length: 4", "fine, and more")],
    ["less than the length", framed("Content-Length: 9", "fine")],
    ["204 with a length", "HTTP/1.1 204 No Content\r\nContent-Length: 4\r\n\r\n"],
    ["304 with a length", "HTTP/1.1 304 Not Modified\r\nContent-Length: 4\r\n\r\n"],
    ["HEAD with a length", framed("Content-Length: 4", ""), { method: "HEAD" }],
    ["HEAD with chunks", chunked(""), { method: "HEAD" }],
    ["chunks", chunked("2\r\nfi\r\n2\r\nne\r\n0\r\n\r\n")],
    ["chunk sizes in capitals, with zeros", chunked("000A\r\nfine, fine\r\n000\r\n\r\n")],
    ["chunk extensions and padding", chunked("2;a=b\r\nfi\r\n2  \r\nne\r\n0\r\n\r\n")],
    ["chunks with bare line feeds", chunked("4\nfine\n0\n\n")],
    ["trailers", chunked("4\r\nfine\r\n0\r\nX-Sum: 1\r\n\r\n")],
    ["chunks and a length", framed("Content-Length: 2\r\nTransfer-Encoding: Chunked", "4\r\nfine\r\n0\r\n\r\n")],
    [
      "chunked twice over",
      framed("Transfer-Encoding: chunked\r\nTransfer-Encoding: chunked", "4\r\nfine\r\n0\r\n\r\n"),
    ],
    ["chunks in HTTP/1.0", "HTTP/1.0 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nfine\r\n0\r\n\r\n"],
    ["the transfer encoding identity", header("Transfer-Encoding: identity")],
    ["no last chunk", chunked("4\r\nfine\r\n")],
    ["no blank line after the last chunk", chunked("4\r\nfine\r\n0\r\n"), { differs: FINE }],
    ["a chunk longer than its size", chunked("2\r\nfine\r\n0\r\n\r\n")],
    ["chunks promised, text sent", chunked("not in chunks\r\n")],
  ],
  encodings: [
    ["gzip", encoded("gzip", gzip)],
    ["x-gzip in capitals", encoded("X-GZIP", gzip)],
    ["gzip without its trailer", encoded("gzip", gzip.subarray(0, -8))],
    ["gzip with half its trailer", encoded("gzip", gzip.subarray(0, -4))],
    ["gzip that is only flushed", encoded("gzip", zlib.gzipSync("fine", flushed))],
    ["blank lines after gzip", encoded("gzip", gzip, "\r\n\r\n"), { differs: FINE }],
    ["a comment after gzip with a file name", encoded("gzip", namedGzip, "<!-- 12 ms -->"), { differs: FINE }],
    ["gzip with a wrong checksum", encoded("gzip", gzip.subarray(0, -8), "\0\0\0\0\x04\0\0\0")],
    ["zlib called gzip", encoded("gzip", zlib.deflateSync("fine"))],
    ["text called gzip", encoded("gzip", "not compressed")],
    ["gzip with no body", encoded("gzip", "")],
    [
      "gzip in chunks",
      framed("Content-Encoding: gzip\r\nTransfer-Encoding: chunked", bytes("18\r\n", gzip, "\r\n0\r\n\r\n")),
    ],
    [
      "gzip as a transfer encoding",
      framed("Transfer-Encoding: gzip, chunked", bytes("18\r\n", gzip, "\r\n0\r\n\r\n")),
      { curl: ["--tr-encoding"] },
    ],
    ["deflate", encoded("deflate", zlib.deflateSync("fine"))],
    ["deflate without its wrapper", encoded("deflate", zlib.deflateRawSync("fine"))],
    ["deflate without its checksum", encoded("deflate", zlib.deflateSync("fine").subarray(0, -4))],
    ["Brotli", encoded("br", zlib.brotliCompressSync("fine"))],
    [
      "Brotli that is only flushed",
      encoded("br", zlib.brotliCompressSync("fine", { finishFlush: zlib.constants.BROTLI_OPERATION_FLUSH })),
    ],
    ["zstd", encoded("zstd", zlib.zstdCompressSync("fine"))],
    ["two encodings", encoded("gzip, br", zlib.brotliCompressSync(gzip))],
    ["two encodings on two lines", encoded("gzip\r\nContent-Encoding: gzip", zlib.gzipSync(gzip))],
    ["identity", encoded("identity", "fine")],
    ["none", encoded("none", "fine")],
    ["a charset as the encoding", encoded("UTF-8", "fine"), { differs: FINE }],
  ],
};
