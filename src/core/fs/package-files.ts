import { existsSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'

function packageRoot(folder: string): string {
  return existsSync(join(folder, 'package.json')) || dirname(folder) === folder ? folder : packageRoot(dirname(folder))
}

/** A file that ships with bothways, wherever that is installed. */
export const packageFile = (name: string): string => join(packageRoot(dirname(fileURLToPath(import.meta.url))), name)
