import { once } from "node:events";
import { createServer, request } from "node:http";
import { buffer } from "node:stream/consumers";

/**
 * Stands between a client and a server, both on loopback. `fault({ method, url })` may return "drop", "corrupt",
 * "unavailable" or nothing, and may take its time.
 */
export async function startProxy(endpoint) {
  const proxy = { fault: () => undefined };
  const server = createServer(async (incoming, outgoing) => {
    try {
      const body = await buffer(incoming);
      const fault = await proxy.fault(incoming);
      if (fault === "drop") return outgoing.destroy();
      if (fault === "unavailable") return outgoing.writeHead(500).end("<Error><Code>InternalError</Code></Error>");
      const { method, url: path, headers } = incoming;
      const [answer] = await once(request(endpoint, { method, path, headers }).end(body), "response");
      const bytes = await buffer(answer);
      if (fault === "corrupt" && answer.statusCode === 200) bytes[bytes.length >> 1] ^= 1;
      outgoing.writeHead(answer.statusCode, answer.headers).end(bytes);
    } catch {
      // A process that the test killed has hung up.
      outgoing.destroy();
    }
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  proxy.endpoint = `http://127.0.0.1:${server.address().port}`;
  proxy.close = () => server.close().closeAllConnections();
  return proxy;
}
