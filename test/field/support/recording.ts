import { join } from 'node:path'
import { filesBelow } from './disk.ts'
import { runFlow, withBothways, withInstance } from './processes.ts'

/** Records a flow on a fresh instance into the project in `dir`. Both servers have stopped when this resolves. */
export async function record(service, flow, dir) {
  const instance = await withInstance(service, (target) => {
    const args = ['record', service.name, '--target', target, '--rewrite-links', ...(service.recordFlags ?? [])]
    return withBothways(service, { dir, args }, async (url) => {
      const client = await runFlow(service, flow, url)
      // The recorder clears its spool when it ends, so that is read first.
      return { client, stateMeanwhile: filesBelow(join(dir, '.bothways')) }
    })
  })
  const recorder = instance.result
  const { client, stateMeanwhile } = recorder.result
  return {
    client,
    recorder,
    stateMeanwhile,
    secrets: [...Object.values(service.secrets), ...instance.secrets, ...client.secrets],
    ports: [instance.address, recorder.address].map((url) => new URL(url).port),
  }
}
