import { existsSync } from 'node:fs'
import { EXIT, usageError } from '../../core/diagnostics/diagnostic.ts'
import { placeOf } from '../../core/source/source.ts'
import { either, lookUp, suggest } from '../../core/text/words.ts'
import { importHar } from '../../import/har.ts'
import { importLog } from '../../import/log/log.ts'
import { importOpenApi } from '../../import/openapi.ts'
import { importPact } from '../../import/pact/pact.ts'
import { importPostman } from '../../import/postman/collection.ts'
import type { Importer } from '../../import/source.ts'
import { importWireMock } from '../../import/wiremock/stubs.ts'
import { checkServiceName } from '../../project/project.ts'
import { defineCommand } from '../command.ts'
import { openProject, PROJECT_FLAGS } from '../flags/project.ts'
import { describeRecording, RECORDING_FLAGS, recordingToJson, rulesFrom } from '../flags/recording.ts'
import { logProblems, print, printJson } from '../output/output.ts'
import { withProgress } from '../output/progress-line.ts'

const IMPORTERS: Record<string, Importer> = {
  har: importHar,
  postman: importPostman,
  pact: importPact,
  wiremock: importWireMock,
  openapi: importOpenApi,
  log: importLog,
}

export const command = defineCommand({
  usage: `<${Object.keys(IMPORTERS).join('|')}> <path> --service <name> [options]`,
  flags: {
    service: { value: 'name', help: 'The contract to write' },
    host: { value: 'host', help: 'HAR, log: take this host (in a HAR the default is the busiest)' },
    environment: { value: 'file', help: 'Postman: take variables from this environment' },
    force: { help: 'WireMock, OpenAPI: replace the file that the contract has' },
    ...RECORDING_FLAGS,
    ...PROJECT_FLAGS,
  },
  examples: [
    'bothways import har session.har --service shop',
    'bothways import wiremock src/test/resources/wiremock --service github',
    'bothways import pact pacts/ --service payments',
    'bothways import log access.log.gz --service shop',
  ],
  async run(args) {
    args.expectPositionals(2)
    const [format = '', path] = args.positionals
    const importer = lookUp(IMPORTERS, format)
    if (!importer)
      throw usageError(
        `name the format: ${either(Object.keys(IMPORTERS))}`,
        format ? suggest(format, Object.keys(IMPORTERS)) : undefined,
      )
    if (args.has('traffic-only') && format !== 'har' && format !== 'log')
      throw usageError('--traffic-only is for har and log')
    if (path === undefined || !(existsSync(path) || (format === 'log' && path === '-')))
      throw usageError(path ? `cannot read ${path}: no such file or folder` : 'name the file or folder to import')
    if (!args.has('service')) throw usageError('name the contract to write', 'add --service <name>')
    const service = checkServiceName(args.text('service'))
    const project = await openProject(args)
    const request = {
      project,
      service,
      path,
      rules: rulesFrom(args, project),
      trafficOnly: args.has('traffic-only'),
      widen: args.has('widen'),
      force: args.has('force'),
      hosts: args.list('host'),
      environment: args.text('environment'),
    }
    const result = await withProgress((onProgress) => importer({ ...request, onProgress }))
    // The place is named without its line, which may hold a credential.
    logProblems(
      result.warnings.map(({ span, ...warning }) => ({
        ...warning,
        message: span ? `${placeOf(span)}: ${warning.message}` : warning.message,
      })),
    )
    if (args.has('json')) printJson({ success: true, ...recordingToJson(result) })
    else print(describeRecording(result))
    return EXIT.passed
  },
})
