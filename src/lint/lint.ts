import { existsSync } from 'node:fs'
import { basename, dirname, resolve } from 'node:path'
import { checkCase } from '../contract/checks/case.ts'
import { checkExamples } from '../contract/checks/examples.ts'
import { misplacedDocuments } from '../contract/checks/misplaced.ts'
import { checkMocksOf } from '../contract/checks/mock.ts'
import { readUses } from '../contract/uses/file.ts'
import { type Workspace, WorkspaceLoader } from '../contract/workspace.ts'
import { attempt, collecting, type Diagnostic, diagnosticsOf, usageError } from '../core/diagnostics/diagnostic.ts'
import { displayPath, isFolder, isInside, listFiles, readSource } from '../core/fs/files.ts'
import { Field } from '../core/source/field.ts'
import { readHurlFile } from '../hurl/parse.ts'
import { fileResolver, readMockFile } from '../mock/load.ts'
import { OpenApi } from '../openapi/api.ts'
import { readConfig } from '../project/config/config.ts'
import { CONFIG_NAMES, configFilesIn, isDataFile, isProtoFile, Project, sourceFilesIn } from '../project/project.ts'
import { Site } from '../server/site.ts'
import { siteWarnings } from '../server/site-warnings.ts'
import { lintFlow } from './flows.ts'

interface LintResult {
  files: number
  problems: Diagnostic[]
}

const isLintable = (file: string): boolean => isDataFile(file) || isProtoFile(file) || file.endsWith('.hurl')

/** Checks files without sending anything: the named ones, or all of a project's. */
export async function lint(folder: string, named: readonly string[]): Promise<LintResult> {
  const absent = named.find((path) => !existsSync(path))
  if (absent) throw usageError(`cannot read ${absent}: no such file or folder`)
  const files = named
    .flatMap((path) => (isFolder(path) ? listFiles(path, ['bodies', 'node_modules']).filter(isLintable) : [path]))
    .map((file) => resolve(file))
  const problems: Diagnostic[] = []
  const cases = files.filter((file) => !isDataFile(file) && !isProtoFile(file))
  const inFolders = named.filter(isFolder).map((path) => resolve(path))
  const { config } = (inFolders.length > 0 && attempt(() => Project.open(folder))) || Project.bare()
  const tables = cases.flatMap((file) => {
    const parsed = collecting(problems, () => readHurlFile(file))
    return parsed && inFolders.some((each) => isInside(each, file)) ? lintFlow(parsed, file, config, problems) : []
  })
  if (named.length > 0 && cases.length === files.length) return { files: files.length, problems }
  const project = await lintProject(folder)
  if (named.length === 0) return project
  const others = files.filter((file) => !cases.includes(file) && !tables.some((table) => resolve(table) === file))
  const isAbout = ({ span }: Diagnostic): boolean => span !== undefined && others.includes(resolve(span.source.name))
  problems.push(...project.problems.filter(isAbout))
  for (const file of others.filter((each) => !project.paths.includes(each))) {
    await lintStray(file, project.workspace, problems).catch((error: unknown) => problems.push(...diagnosticsOf(error)))
  }
  return { files: files.length, problems }
}

async function lintProject(folder: string): Promise<LintResult & { paths: string[]; workspace?: Workspace }> {
  const configs = configFilesIn(resolve(folder))
  const early: Diagnostic[] = []
  for (const file of configs) collecting(early, () => readConfig(Field.parse(readSource(file))))
  if (early.length > 0) return { files: configs.length, problems: early, paths: configs }
  const { workspace, problems } = await new WorkspaceLoader(folder).load()
  const { project, contracts } = workspace
  const paths = [
    ...configs,
    ...[project.mocksFolder, project.contractsFolder].flatMap(sourceFilesIn).filter(isLintable),
  ]
  for (const file of paths.filter((path) => path.endsWith('.hurl'))) {
    const parsed = collecting(problems, () => readHurlFile(file))
    const contract = contracts.find(({ caseFiles }) => caseFiles.includes(file))
    if (parsed) lintFlow(parsed, file, project.config, problems)
    if (parsed && contract) problems.push(...checkCase(parsed, contract))
  }
  for (const { name } of contracts) collecting(problems, () => readUses(project.contractFolder(name)))
  for (const { openapi } of contracts) if (openapi) problems.push(...checkExamples(openapi))
  if (!problems.some(({ code }) => code === 'invalid-schema')) problems.push(...checkMocksOf(workspace))
  return {
    files: paths.length,
    problems: [...problems, ...siteWarnings(new Site(workspace)), ...misplacedDocuments(workspace)],
    paths,
    workspace,
  }
}

/** A file that was named and is not one of the project's. */
async function lintStray(file: string, workspace: Workspace | undefined, problems: Diagnostic[]): Promise<void> {
  const folder = dirname(file)
  const root = workspace && isInside(workspace.project.root, file) ? workspace.project.root : dirname(folder)
  if (isProtoFile(file))
    (await import('../wire/protobuf/schema.ts')).ProtoSchema.load([file], { root, folder, includes: [] })
  else if (CONFIG_NAMES.includes(basename(file))) readConfig(Field.parse(readSource(file)))
  else if (['openapi', 'swagger'].some((key) => Field.parse(readSource(file)).get(key)))
    problems.push(...checkExamples(new OpenApi(file, root)))
  else
    readMockFile(readSource(file), displayPath(file), {
      origin: 'file',
      vault: workspace?.project.vault(),
      resolveFile: fileResolver(root, folder),
      rpcMethods: workspace?.rpcMethods ?? new Map(),
    })
}
