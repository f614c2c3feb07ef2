const NEEDS = {
  TEST_POSTGRES_URL: 'PostgreSQL (in test/flows/sql.test.ts and example.test.ts)',
  TEST_MARIADB_URL: 'MariaDB (in test/flows/sql.test.ts)',
  TEST_REDIS_URL: 'Redis (test/hub/redis.test.ts, and in test/release/hub.test.ts)',
}

/** Says at the end of a run what it has left out. */
export function teardown() {
  const absent = Object.keys(NEEDS).filter((name) => !process.env[name])
  if (absent.length === 0 || process.env.CI) return
  console.log(`Skipped: the tests that need\n${absent.map((name) => `  - ${NEEDS[name]}\n`).join('')}`)
  console.log('To run them, install postgresql, mariadb-server and redis-server, then: npm run test:services\n')
}
