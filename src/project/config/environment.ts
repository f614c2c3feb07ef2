import { type Diagnostic, usageError } from '../../core/diagnostics/diagnostic.ts'
import type { Json } from '../../core/json/json.ts'
import { closest, either } from '../../core/text/words.ts'
import type { Secrets } from '../../secrets/secrets.ts'
import type { Project } from '../project.ts'
import { checkAddress, isServiceUrl } from './config.ts'
import { secretText, whereToPut } from './secret-source.ts'

/** Real services to run cases against, and the variables that they need. */
export interface Environment {
  name: string
  addressOf(service: string): string | undefined
  variables: Map<string, Json>
  /** Secrets that are declared and not to be found, with where they were looked for. */
  missingSecrets: Map<string, Pick<Diagnostic, 'span' | 'hint'>>
  writes: boolean
  stateUrls?: Map<string, string>
}

/** What `--against` names, unless it is the mock: a URL, or an environment of `bothways.yaml`. */
export function resolveEnvironment(project: Project, against: string, secrets: Secrets): Environment {
  if (isServiceUrl(against)) {
    checkAddress(against)
    secrets.addEscaped(new URL(against).password)
    return {
      name: against,
      addressOf: () => against.replace(/\/+$/, ''),
      variables: new Map(),
      missingSecrets: new Map(),
      writes: false,
    }
  }
  const config = project.config.environments.get(against)
  if (!config) {
    const names = [...project.config.environments.keys()]
    const near = closest(against, ['mock', ...names])
    throw usageError(
      `there is no environment "${against}"`,
      near
        ? `did you mean "${near}"?`
        : `use ${either(['mock', ...names, 'a URL that begins with http:// or grpc://'])}`,
    )
  }
  const variables = new Map(config.variables)
  const missingSecrets: Environment['missingSecrets'] = new Map()
  for (const [name, source] of config.secrets) {
    const value = secretText(source, project.root)
    if (value) {
      secrets.add(value)
      variables.set(name, value)
    } else missingSecrets.set(name, { span: source.span, hint: whereToPut(source) })
  }
  return {
    name: against,
    addressOf: (service) => config.services.get(service),
    variables,
    missingSecrets,
    writes: config.writes,
    stateUrls: config.stateUrls,
  }
}
