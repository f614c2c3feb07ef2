import { diffProtos } from '../../contract/diff/proto.ts'
import { type Diagnostic, diagnosticsOf } from '../../core/diagnostics/diagnostic.ts'
import { metadataOf } from '../../runner/entries/rpc.ts'
import type { Settings } from '../../runner/settings.ts'
import type { TestResult } from '../../runner/test-result.ts'
import { parseGrpcUrl } from '../../wire/grpc/address.ts'
import { Channel } from '../../wire/grpc/channel.ts'
import { reflect } from '../../wire/grpc/reflection.ts'
import type { ProtoSchema } from '../../wire/protobuf/schema.ts'

/** Compares the schema that a live server reflects with the contract's. Many changes of type would otherwise decode quietly. */
export async function compareLiveSchema(
  service: string,
  promised: ProtoSchema,
  address: string,
  settings: Settings,
): Promise<TestResult> {
  const start = performance.now()
  const test: TestResult = {
    id: `${service}:schema`,
    name: 'the schema, by reflection',
    group: service,
    durationMs: 0,
    failures: [],
    errors: [],
    notices: [],
  }
  const channel = new Channel(parseGrpcUrl(address), settings)
  try {
    const live = await reflect(channel, metadataOf({ headers: [] }, settings))
    const breaking = live ? diffProtos(promised, live).filter((change) => change.breaks) : []
    test.failures = breaking.map(
      ({ subject, message, span }): Diagnostic => ({
        code: 'contract-violation',
        message: `${subject}: ${message}`,
        span,
        blame: 'provider',
      }),
    )
    if (!live) test.skipped = 'the server offers no reflection'
  } catch (error) {
    const [problem] = diagnosticsOf(error)
    if (problem?.code === 'reflection-refused') test.skipped = problem.message
    else test.errors = diagnosticsOf(error)
  } finally {
    channel.close()
  }
  return { ...test, durationMs: performance.now() - start }
}
