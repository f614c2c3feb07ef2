import { existsSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { collecting, type Diagnostic, usageError } from '../../core/diagnostics/diagnostic.ts'
import { displayPath, isFolder, listFiles, readSource, writeFiles } from '../../core/fs/files.ts'
import { fromPlain, type Json, stringifyJson } from '../../core/json/json.ts'
import { Field } from '../../core/source/field.ts'
import { Source } from '../../core/source/source.ts'
import { parsePathTemplate } from '../../core/url/path-template.ts'
import { readMocks } from '../../mock/load.ts'
import { START } from '../../mock/sessions/state.ts'
import { readIfExists, updateYaml } from '../../traffic/files/yaml-file.ts'
import { type Importer, notCarried, textAt } from '../source.ts'
import { convertRequest } from './request.ts'
import { type Conversion, convertActions, convertResponse } from './response.ts'

const DEFAULT_PRIORITY = 5

function convertStub(stub: Field, conversion: Conversion): Json {
  const request = stub.get('request')
  const response = stub.get('response')
  if (!request && !response) throw stub.error('it has no "request"')
  const pattern = request ? convertRequest(request) : new Map()
  const variables = parsePathTemplate(textAt(request, 'urlPathTemplate') ?? '').flatMap(({ names }) => names)
  const stateName = (key: string): string | undefined => textAt(stub, key)?.replace(/^Started$/, START)
  const scenario = stateName('scenarioName')
  const is = stateName('requiredScenarioState')
  const becomes = stateName('newScenarioState')
  const callbacks = convertActions(stub, variables, conversion)
  return fromPlain({
    name: textAt(stub, 'name'),
    // WireMock's 1 is the highest.
    priority: DEFAULT_PRIORITY - Number(textAt(stub, 'priority') ?? DEFAULT_PRIORITY) || undefined,
    state: scenario && (is ?? becomes) ? { scenario, is, becomes } : undefined,
    request: pattern,
    response: response ? convertResponse(response, variables, conversion) : {},
    callbacks: callbacks.length > 0 ? callbacks : undefined,
  })
}

/** The folder that holds `mappings/`. A user may name either of the two. */
function findRoot(path: string): string | undefined {
  if (isFolder(join(path, 'mappings'))) return path
  return basename(path) === 'mappings' ? dirname(path) : undefined
}

/** Converts `mappings/` and `__files/`. A stub that cannot be carried over whole is listed, with the cause. */
export const importWireMock: Importer = ({ project, service, path, force }) => {
  const root = findRoot(path)
  if (!root) throw usageError(`${path} has no mappings/ folder`, 'name the folder that holds mappings/ and __files/')
  const conversion: Conversion = { filesFolder: join(root, '__files'), bodies: new Map(), warnings: [] }
  const leftOut = (problems: Diagnostic[], stub?: Field): unknown =>
    conversion.warnings.push(
      ...problems
        .slice(0, 1)
        .map(({ message, span }) => notCarried(`this stub is left out: ${message}`, stub ? stub.keySpan : span)),
    )
  const stubs = listFiles(join(root, 'mappings'))
    .filter((file) => /\.json$/i.test(file))
    .flatMap((file) => {
      const problems: Diagnostic[] = []
      const found = collecting(problems, () => {
        const top = Field.parse(readSource(file))
        return top.get('mappings')?.items() ?? [top]
      })
      leftOut(problems)
      return found ?? []
    })
  // In WireMock the stub that was added last wins, and here the one that stands first.
  const ordered = stubs
    .sort((a, b) => Number(textAt(a, 'insertionIndex') ?? 0) - Number(textAt(b, 'insertionIndex') ?? 0))
    .reverse()
  const mocks = ordered.flatMap((stub) => {
    const unconverted: Diagnostic[] = []
    const invalid: Diagnostic[] = []
    const mock = collecting(unconverted, () => convertStub(stub, conversion))
    // The body file is not in its place yet, so any readable file stands in for it.
    const context = { origin: 'contract', resolveFile: () => stub.span.source.name, rpcMethods: new Map() } as const
    const loads =
      mock &&
      collecting(invalid, () =>
        readMocks(
          [Field.parse(new Source('.json', stringifyJson(mock).replace('"template":true', '"template":false')))],
          String,
          context,
        ),
      )
    leftOut(unconverted)
    leftOut(invalid, stub)
    return mock && loads ? [mock] : []
  })
  if (stubs.length === 0 && conversion.warnings.length === 0)
    throw usageError(`there are no stubs in ${join(root, 'mappings')}`)
  const folder = project.contractFolder(service)
  const file = join(folder, 'mocks.yaml')
  const text = updateYaml(new Source(file, ''), fromPlain({ version: 1, mocks }), 'Imported from WireMock by bothways.')
  if (existsSync(file) && readIfExists(file).text !== text && !force)
    throw usageError(`${displayPath(file)} is already there`, '--force replaces it; or choose another --service')
  const files: [string, string | Buffer][] = [
    ...Array.from(conversion.bodies, ([name, bytes]): [string, Buffer] => [join(folder, name), bytes]),
    [file, text],
  ]
  writeFiles(files)
  return {
    service,
    folder: displayPath(folder),
    exchanges: 0,
    mocks: mocks.length,
    cases: 0,
    changed: files.map(([name]) => displayPath(name)),
    warnings: conversion.warnings,
    secrets: [],
  }
}
