import { existsSync, readdirSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { entryOf } from '../core/collections.ts'
import { usageError } from '../core/diagnostics/diagnostic.ts'
import { settleChanges } from '../core/fs/apply.ts'
import { displayPath, isFolder, listFiles, readSource, writeFile } from '../core/fs/files.ts'
import { Field } from '../core/source/field.ts'
import { compareText } from '../core/text/text.ts'
import { suggest } from '../core/text/words.ts'
import { type Config, readConfig } from './config/config.ts'
import { openVault, type Vault } from './vault.ts'

export const CONFIG_NAMES = ['bothways.yaml', 'bothways.yml']

/** The configuration files that exist. Only the first is read. */
export const configFilesIn = (folder: string): string[] =>
  CONFIG_NAMES.map((name) => join(folder, name)).filter((file) => existsSync(file))

export const isDataFile = (file: string): boolean => /\.(ya?ml|json)$/i.test(file)

/** A .proto file, or a descriptor set. */
export const isProtoFile = (file: string): boolean => /\.(proto|protoset|binpb|desc|dsc|pb)$/i.test(file)

/** The files of a folder of mocks or of a contract. Those in `bodies/` are answers, and not ours to read. */
export const sourceFilesIn = (folder: string): string[] => listFiles(folder, ['bodies', 'node_modules'])

/** A folder with mocks, contracts and perhaps a `bothways.yaml`. */
export class Project {
  readonly root: string
  readonly config: Config
  readonly #vaults = new Map<string, Vault>()

  constructor(root: string, config: Config) {
    this.root = root
    this.config = config
  }

  static open(folder = '.'): Project {
    if (!isFolder(folder)) throw usageError(`there is no folder ${folder}`)
    settleChanges(resolve(folder))
    const [file] = configFilesIn(folder)
    return new Project(resolve(folder), readConfig(file ? Field.parse(readSource(file)) : undefined))
  }

  /** A folder taken as if it had no bothways.yaml. */
  static bare(folder = '.'): Project {
    return new Project(resolve(folder), readConfig(undefined))
  }

  get mocksFolder(): string {
    return join(this.root, 'mocks')
  }

  get contractsFolder(): string {
    return join(this.root, 'contracts')
  }

  contractFolder(service: string): string {
    return join(this.contractsFolder, service)
  }

  contractNames(): string[] {
    const names = isFolder(this.contractsFolder) ? readdirSync(this.contractsFolder) : []
    return names.filter((name) => !name.startsWith('.') && isFolder(this.contractFolder(name))).sort(compareText)
  }

  /** The named contracts, or all of them if none is named. */
  chooseContracts(wanted: readonly string[]): string[] {
    const names = this.contractNames()
    const unknown = wanted.find((name) => !names.includes(name))
    if (unknown === undefined) return wanted.length > 0 ? [...new Set(wanted)] : names
    throw usageError(
      `there is no contract "${unknown}" in ${displayPath(this.contractsFolder)}`,
      suggest(unknown, names),
    )
  }

  /** With the keys of an environment, where it has its own. */
  vault(environment = ''): Vault {
    return entryOf(this.#vaults, environment, () => openVault(this.config, this.root, environment))
  }

  statePath(name: string): string {
    return join(this.root, '.bothways', name)
  }

  /** Makes `.bothways/`, which keeps itself out of git. Call it before writing there. */
  prepareState(): void {
    if (!existsSync(this.statePath('.gitignore'))) writeFile(this.statePath('.gitignore'), '*\n')
  }
}

export function checkServiceName(name: string | undefined): string {
  if (name !== undefined && /^[\p{L}\p{N}][\p{L}\p{N}_.-]*$/u.test(name)) return name
  throw usageError(
    name === undefined ? 'name the service' : `"${name}" cannot name a service`,
    'it becomes a folder in contracts/: use letters, digits, "-", "_" and "."',
  )
}
