import { dirname } from 'node:path'
import type { Contract } from '../../contract/workspace.ts'
import { collecting, type Diagnostic, EXIT, Failure } from '../../core/diagnostics/diagnostic.ts'
import { stringifyJson } from '../../core/json/json.ts'
import { Random } from '../../core/random.ts'
import { Source } from '../../core/source/source.ts'
import { fakeFor } from '../../expr/builtins/fake.ts'
import { parseHurl, readHurlFile } from '../../hurl/parse.ts'
import type { HurlFile } from '../../hurl/syntax.ts'
import type { Case } from '../../runner/suite/plan.ts'

export function writtenCases({ caseFiles }: Contract): Case[] {
  const problems: Diagnostic[] = []
  const written = caseFiles.flatMap(
    (path) => collecting(problems, () => ({ file: readHurlFile(path), folder: dirname(path) })) ?? [],
  )
  if (problems.length > 0) throw new Failure(problems, EXIT.invalid)
  return written
}

/** A contract's cases. One that has none is verified from its schema's examples. */
export async function casesOf(contract: Contract): Promise<Case[]> {
  const written = writtenCases(contract)
  if (written.length > 0) return written
  const fromOpenApi = contract.openapi
    ? (await import('../../contract/samples/cases.ts')).casesFromSchema(contract.openapi)
    : []
  return [...fromOpenApi, ...casesFromProtos(contract)].map((file) => ({ file, folder: '.' }))
}

/** Made-up requests may well be refused, so all that these ask is that each method exists and its answer decodes. */
function casesFromProtos({ name, protos }: Contract): HurlFile[] {
  return Array.from(protos?.methods.values() ?? [], (method) => {
    const message = method.input.sample(new Random(method.name), fakeFor)
    const body = stringifyJson(method.clientStreams ? [message] : message)
    return parseHurl(
      new Source(
        `${name} (${method.name})`,
        `GRPC service://${name}/${method.name}\n${body}\nSTATUS *\n[Asserts]\nstatus != 12\n`,
      ),
    )
  })
}
