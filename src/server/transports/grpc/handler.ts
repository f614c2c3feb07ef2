import type { Socket } from 'node:net'

/** What serves the connections of the gRPC port: the mocks, or a recorder. */
export interface GrpcHandler {
  accept(socket: Socket): void
  close(): void
}
