import { existsSync } from 'node:fs'
import { basename, join } from 'node:path'
import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { displayPath } from '../../core/fs/files.ts'
import { findOpenApiFile, type Workspace } from '../workspace.ts'

/** OpenAPI documents that lie where they are not served from, in a project that has no contract. */
export function misplacedDocuments({ project, contracts }: Workspace): Diagnostic[] {
  if (contracts.length > 0) return []
  const atRoot = ['openapi.yaml', 'openapi.yml', 'openapi.json', 'swagger.yaml', 'swagger.json']
    .map((name) => join(project.root, name))
    .find((file) => existsSync(file))
  return [atRoot, findOpenApiFile(project.mocksFolder), findOpenApiFile(project.contractsFolder)]
    .filter((file) => file !== undefined)
    .map((file) => ({
      code: 'misplaced-file',
      severity: 'warning',
      message: `${displayPath(file)} is not served from there`,
      hint: `move it to contracts/<service>/${basename(file)}, or use: bothways import openapi`,
    }))
}
