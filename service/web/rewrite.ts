/** The same answer with its text changed. */
export async function withText(response: Response, change: (text: string) => string): Promise<Response> {
  const { status, headers } = response;
  headers.delete("content-length");
  return new Response(change(await response.text()), { status, headers });
}
