import type { Workspace } from '../contract/workspace.ts'
import type { HubOptions } from '../hub/hub.ts'
import { type Stack, type StackOptions, startStack } from './stack.ts'

const startRecording: HubOptions['startRecording'] = async (project, options, listening) =>
  (await import('./recording.ts')).startRecording(project, options, listening)

/** The stack of `bothways serve`, whose hub keeps mocks and runs, and can record. */
export const startProjectStack = (workspace: Workspace, options: StackOptions): Promise<Stack> =>
  startStack(workspace, { ...options, persists: true, startRecording })
