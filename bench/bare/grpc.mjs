import { loadPackageDefinition, Server, ServerCredentials } from '@grpc/grpc-js'
import { loadSync } from '@grpc/proto-loader'

const server = new Server()
server.addService(loadPackageDefinition(loadSync(process.argv[2])).bench.Items.service, {
  get: ({ request }, reply) => reply(null, { name: `item ${request.id}` }),
})
server.bindAsync('127.0.0.1:0', ServerCredentials.createInsecure(), (_, port) =>
  console.log(JSON.stringify({ grpc: `127.0.0.1:${port}` })),
)
