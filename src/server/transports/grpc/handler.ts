import type { Socket } from 'node:net'

/** What serves the connections of the gRPC port: the mocks, or a recorder. */
export interface GrpcHandler {
  accept(socket: Socket): void
  close(): void
}

/** HTTP/2 has no half-closed connection. On a socket that allows one, the streams of a client that died would stay open. */
export function closingWithClient(socket: Socket): Socket {
  socket.allowHalfOpen = false
  return socket
}
