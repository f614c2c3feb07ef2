import { Agent, createServer, request } from 'node:http'

const [{ hostname, port }, agent] = [new URL(process.argv[2]), new Agent({ keepAlive: true })]
const server = createServer((incoming, outgoing) => {
  const { method, url: path, headers } = incoming
  const onward = request({ hostname, port, method, path, headers, agent }, (answer) =>
    answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers)),
  )
  incoming.pipe(onward.on('error', () => outgoing.destroy()))
})
server.listen(0, '127.0.0.1', () => console.log(JSON.stringify({ http: `http://127.0.0.1:${server.address().port}` })))
