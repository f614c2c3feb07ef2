import type { Pair } from '../../core/url/url.ts'
import type { HurlFile } from '../../hurl/syntax.ts'
import { FLOW_HEADER } from '../../mock/flows/place.ts'
import type { Target } from '../target.ts'
import { flowOf } from './directives.ts'

/** Tells the mock which flow a case belongs to. A case may call other hosts too, and those are not told. */
export function flowHeaders(file: HurlFile, target: Target | undefined): ((url: string) => Pair[]) | undefined {
  const flow = flowOf(file)
  return flow ? (url) => (target?.isMockUrl(url) ? [[FLOW_HEADER, flow]] : []) : undefined
}
