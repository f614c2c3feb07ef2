import { dirname, resolve } from 'node:path'
import { readSource } from '../core/fs/files.ts'
import { configFilesIn, Project } from './project.ts'

const andAbove = (folder: string): string[] =>
  dirname(folder) === folder ? [folder] : [folder, ...andAbove(dirname(folder))]

/**
 * The first project, in these folders or above them, that has something for a case which is run by itself. Guards
 * must hold from wherever it is run; a bothways.yaml that has no bearing on it is not even parsed.
 */
export function nearestProject(folders: readonly string[]): Project | undefined {
  const candidates = new Set(folders.flatMap((folder) => andAbove(resolve(folder))))
  for (const folder of candidates) {
    const [file] = configFilesIn(folder)
    if (file && /\b(guards|ciphers|databases)\b/.test(readSource(file).text)) return Project.open(folder)
  }
  return undefined
}

/** The project whose guards, ciphers and databases some cases run with: this one, unless it has no bothways.yaml. */
export function projectAround(project: Project, cases: readonly { folder: string }[]): Project {
  const hasConfig = configFilesIn(project.root).length > 0
  return (!hasConfig && nearestProject([project.root, ...cases.map(({ folder }) => folder)])) || project
}
