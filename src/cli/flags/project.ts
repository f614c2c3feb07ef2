import { existsSync, readdirSync } from 'node:fs'
import { Project } from '../../project/project.ts'
import type { Arguments, Flags } from '../command.ts'
import { logProblems } from '../output/output.ts'

export const PROJECT_FLAGS = {
  dir: { value: 'folder', help: 'The project (default: here)' },
  json: { help: 'Print JSON' },
} satisfies Flags

/** The project of `--dir`, with the contract of any recorder that was killed brought up to date first. */
export async function openProject(args: Arguments<'dir'>): Promise<Project> {
  const project = Project.open(args.text('dir'))
  const spools = project.statePath('recording')
  if (existsSync(spools) && readdirSync(spools).length > 0) {
    const services = (await import('../../traffic/record/recorder.ts')).recoverRecordings(project)
    logProblems(
      services.map((service) => ({
        code: 'recovered',
        severity: 'notice',
        message: `finished writing the interrupted recording of ${service}`,
      })),
    )
  }
  return project
}
