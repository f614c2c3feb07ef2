import { checkOneServiceAt } from '../../coverage/replay.ts'
import { type Survey, surveyServices } from '../../coverage/survey.ts'
import { MOST_THRESHOLD } from '../../project/config/config.ts'
import type { Project } from '../../project/project.ts'
import type { Arguments, Flags } from '../command.ts'
import { REPLAY_FLAGS } from './replaying.ts'

/** For every command that works from a traffic profile. */
export const SURVEY_FLAGS = {
  threshold: { value: 'count', help: 'A parameter with fewer values than this is enumerable (default 30)' },
  ...REPLAY_FLAGS,
} satisfies Flags

export async function surveysFrom(args: Arguments<'threshold' | 'against'>, project: Project): Promise<Survey[]> {
  const surveys = await surveyServices(project, args.positionals, args.integer('threshold', 2, MOST_THRESHOLD))
  checkOneServiceAt(args.text('against') ?? '', surveys)
  return surveys
}
