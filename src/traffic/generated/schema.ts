import { displayPath } from '../../core/fs/files.ts'
import { Source } from '../../core/source/source.ts'
import { OpenApi } from '../../openapi/api.ts'
import { driftOf } from '../files/drift.ts'
import { updateOpenApi } from '../files/openapi-file.ts'
import { readIfExists } from '../files/yaml-file.ts'
import { inferPaths, isDescribable } from '../infer/operations.ts'
import type { Recorded } from '../recorded.ts'

/** An exchange, with the path template of its operation. */
export type Filed = readonly [template: string, Recorded]

/** Whether an exchange contradicts a contract, as against showing something new. */
export const contradicts = (api: OpenApi | undefined, [template, recorded]: Filed): boolean =>
  api !== undefined && isDescribable(recorded) && driftOf(api, recorded, template).problems.length > 0

/** The text of a document that has learnt from traffic. Undefined for the provider's own, which is never edited. */
export function learntSchema(
  api: OpenApi | undefined,
  file: string,
  service: string,
  traffic: readonly Filed[],
  widen: boolean,
): string | undefined {
  const described = traffic.filter(([, recorded]) => isDescribable(recorded))
  if (described.length === 0 || (api && !api.isInferred)) return undefined
  const newValues = described.flatMap(([template, recorded]) => (api ? driftOf(api, recorded, template).newValues : []))
  return updateOpenApi(readIfExists(file), service, inferPaths(described, !widen), newValues, widen)
}

/** The document that a file is about to hold. */
export const plannedApi = (file: string, projectRoot: string, text: string): OpenApi =>
  new OpenApi(file, projectRoot, new Source(displayPath(file), text))
