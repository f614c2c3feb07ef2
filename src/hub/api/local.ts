import { Hono } from 'hono'
import { processLimits } from '../../core/limits.ts'
import type { Project } from '../../project/project.ts'
import { localStore } from '../store/local.ts'
import type { Warn } from '../store/stored-file.ts'
import { deployRoutes } from './deployments.ts'
import { type Api, answerTo } from './http.ts'
import { validation } from './validation.ts'

/** The deploy gate's routes on a project's own store, with no server. */
export const localApi = (project: Project, warn: Warn): Hono<Api> =>
  new Hono<Api>()
    .use(validation(processLimits()))
    .route(
      '/api/v1',
      deployRoutes(
        async () => localStore(project, warn),
        () => undefined,
      ),
    )
    .onError((error) => answerTo(error, String) ?? Promise.reject(error))
