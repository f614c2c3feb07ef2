import { join } from 'node:path'
import * as grpc from '@grpc/grpc-js'
import { loadSync } from '@grpc/proto-loader'
import { onTestFinished } from 'vitest'
import { scratch } from './cli.ts'

export const SHOP_PROTO = `syntax = "proto3";
package shop;
import "google/protobuf/any.proto";
import "google/protobuf/timestamp.proto";

service Shop {
  rpc GetItem(Query) returns (Item);
  rpc ListItems(Query) returns (stream Item);
  rpc AddItems(stream Item) returns (Total);
  rpc Haggle(stream Item) returns (stream Item);
}
enum Size { SIZE_UNSPECIFIED = 0; SMALL = 1; LARGE = 2; }
message Query { string sku = 1; int32 min_count = 2; Size size = 3; optional int32 limit = 4; }
message Item {
  string sku = 1;
  int64 price_cents = 2;
  map<string, int32> stock = 3;
  oneof origin { string farm = 4; string factory = 5; }
  optional string note = 6;
  google.protobuf.Timestamp added = 7;
  google.protobuf.Any extra = 8;
  float weight = 9;
}
message Total { int32 count = 1; }
`

const shopOf = (proto) =>
  grpc.loadPackageDefinition(
    loadSync(join(scratch({ 'shop.proto': proto }), 'shop.proto'), { longs: String, enums: String }),
  ).shop.Shop

/** A stock grpc-js client, which knows nothing of bothways. */
export function shopClient(address, credentials = grpc.credentials.createInsecure(), options = {}) {
  const client = new (shopOf(SHOP_PROTO))(address, credentials, options)
  onTestFinished(() => client.close())
  return client
}

/** Makes a call of any kind, and resolves with all that came back. */
export function call(client, method, sent, { metadata = {}, ...options } = {}) {
  const { requestStream, responseStream } = client[method]
  const headers = new grpc.Metadata()
  for (const [name, value] of Object.entries(metadata)) headers.add(name, value)
  const result = { messages: [] }
  const gather = (_error, message) => message && result.messages.push(message)
  const stream = client[method](...(requestStream ? [] : [sent]), headers, options, ...(responseStream ? [] : [gather]))
  if (requestStream) {
    for (const message of sent) stream.write(message)
    stream.end()
  }
  stream.on('metadata', (received) => Object.assign(result, { headers: received.getMap() }))
  const ended =
    responseStream &&
    new Promise((resolve) =>
      stream
        .on('data', (message) => gather(null, message))
        .on('end', resolve)
        .on('error', () => undefined),
    )
  const status = new Promise((resolve) => stream.on('status', resolve))
  return Promise.all([status, ended]).then(([{ code, details, metadata: trailers }]) => ({
    ...result,
    status: grpc.status[code],
    details,
    trailers: trailers.getMap(),
  }))
}

/** A real gRPC server for the shop, without reflection. */
export async function shopServer(handlers, proto = SHOP_PROTO) {
  const server = new grpc.Server()
  server.addService(shopOf(proto).service, handlers)
  const port = await new Promise((resolve) =>
    server.bindAsync('127.0.0.1:0', grpc.ServerCredentials.createInsecure(), (_error, bound) => resolve(bound)),
  )
  onTestFinished(() => server.forceShutdown())
  return { address: `127.0.0.1:${port}`, close: () => server.forceShutdown() }
}
