export { run, verify } from './library/checks.ts'
export type { MockDefinition, MockResponse, RequestPattern } from './library/definitions.ts'
export { startServer } from './library/server.ts'
export type {
  CheckOptions,
  CheckResult,
  JournalEntry,
  MockOptions,
  MockServer,
  Mocks,
  Problem,
  Session,
} from './library/types.ts'
