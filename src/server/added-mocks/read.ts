import { randomUUID } from 'node:crypto'
import { Field } from '../../core/source/field.ts'
import { Source } from '../../core/source/source.ts'
import { withXPath } from '../../expr/xpath/engine.ts'
import type { MockContext } from '../../mock/context.ts'
import { fileResolver, mockFieldsOf, readMocks } from '../../mock/load.ts'
import type { Mock } from '../../mock/mock.ts'
import type { Session } from '../../mock/sessions/session.ts'
import type { Engine } from '../engine/engine.ts'

/** JSON or YAML that did not come from a file. */
export const parseDefinition = (text: string): Field =>
  Field.parse(new Source(/^\s*[[{]\s*["{[\]}]/.test(text) ? 'mock.json' : 'mock.yaml', text))

export function contextFor({ site: { workspace } }: Engine, session: Session): MockContext {
  const { root, mocksFolder } = workspace.project
  return {
    origin: session.name ? 'session' : 'api',
    resolveFile: fileResolver(root, mocksFolder),
    rpcMethods: workspace.rpcMethods,
    vault: workspace.project.vault(),
  }
}

/** Reads the mocks of a definition for a session, without adding them. Throws if any is invalid. */
export async function readAddedMocks(
  engine: Engine,
  session: Session,
  definition: Field,
  id?: string,
): Promise<Mock[]> {
  const fields = mockFieldsOf(definition)
  if (fields.length === 0 || (id && fields.length > 1))
    throw definition.error(id ? 'give exactly one mock' : 'there is no mock here')
  return withXPath(() => readMocks(fields, () => id ?? randomUUID(), contextFor(engine, session)))
}

export const idsOf = (mocks: readonly Mock[]): string[] => [...new Set(mocks.map(({ id }) => id))]
