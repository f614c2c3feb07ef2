import { existsSync, readFileSync } from 'node:fs'
import { writeFile } from '../core/fs/files.ts'
import type { Project } from '../project/project.ts'
import type { MockServer } from '../server/server.ts'

/** The variables by which common clients find a proxy, and trust its authority as well as the usual ones. */
export async function proxyEnvironment(
  { addresses: { http }, authorityFile }: MockServer,
  project: Project,
): Promise<Record<string, string>> {
  if (!authorityFile) return {}
  const bundle = project.statePath('ca-bundle.pem')
  const extra = [process.env.NODE_EXTRA_CA_CERTS, process.env.SSL_CERT_FILE].flatMap((file) =>
    file && existsSync(file) && file !== bundle ? readFileSync(file, 'utf8') : [],
  )
  writeFile(
    bundle,
    [readFileSync(authorityFile, 'utf8'), ...extra, ...(await import('node:tls')).rootCertificates, ''].join('\n'),
  )
  const each = (names: string, value: string): [string, string][] => names.split(' ').map((name) => [name, value])
  return Object.fromEntries([
    ...each('HTTP_PROXY HTTPS_PROXY http_proxy https_proxy', http),
    ...each('NO_PROXY no_proxy', ''),
    ...each('NODE_EXTRA_CA_CERTS SSL_CERT_FILE CURL_CA_BUNDLE REQUESTS_CA_BUNDLE', bundle),
    ['NODE_USE_ENV_PROXY', '1'],
  ])
}
