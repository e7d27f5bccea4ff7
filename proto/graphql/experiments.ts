import { page } from "./arguments.ts";

/** Jobs and experiments. Only the cloud has them: a site refuses these fields. */
export const experimentsSchema = /* GraphQL */ `
extend type Query {
  "Newest first. Finished jobs are kept for a limited time."
  jobs(site: ID, kind: String, states: [JobState!] ${page}): [Job!]!
  job(id: ID!): Job
  "Newest first."
  experiments(site: ID ${page}): [Experiment!]!
  experiment(id: ID!): Experiment
}

extend type Mutation {
  "Ends a job wherever it runs. One that has ended stays as it is."
  cancelJob(id: ID!): Job!
  "Replays recorded traffic as a job. The same id again makes no second experiment."
  startExperiment(input: ExperimentInput!, by: String): Experiment!
  "Puts a scenario's tables and policy on the line. It is refused if the scenario's plant is not the line's."
  promoteExperiment(
    id: ID!
    "The name of a scenario. The default is the winner."
    scenario: String
    by: String
  ): Experiment!
  "Puts back what was on the line before the promotion. Of several promotions, the latest goes first."
  rollBackExperiment(id: ID!, by: String): Experiment!
}

enum JobState { WAITING RUNNING DONE FAILED CANCELLED }

type Job {
  id: ID!
  kind: String!
  site: ID!
  state: JobState!
  "From 0 to 1."
  progress: Float!
  "What it is doing now."
  note: String
  "How often it was begun: more than once if a worker died."
  attempts: Int!
  createdAt: DateTime!
  startedAt: DateTime
  finishedAt: DateTime
  error: String
  traceId: String!
}

input ExperimentInput {
  "Chosen by the caller."
  id: ID!
  "Needed only where there are several."
  site: ID
  "The period to replay. The default is all that is recorded."
  from: DateTime
  to: DateTime
  seeds: Int
  "Names of built-in policies. The default is the one that was recorded."
  policies: [String!]
  "Rows for the cloud layer of the dispatcher's table, each set as a scenario of its own."
  tables: [ExperimentTableInput!]
  "Another plant, as the content of a plant file."
  plant: JSON
  "Changes to the plant, such as double:saw-1, remove:saw-2 or vehicles:+1."
  changes: [String!]
  "What the winner is best at: makespan, leadTime, lateness or energy."
  objective: String
}

input ExperimentTableInput {
  name: String!
  rows: [JSON!]!
}

type Experiment {
  id: ID!
  site: ID!
  state: JobState!
  "From 0 to 1."
  progress: Float!
  error: String
  "Null once the job has been forgotten."
  job: Job
  createdAt: DateTime!
  by: String!
  "The name of the best scenario."
  winner: String
  "The comparison, as millwright replay --json prints it."
  result: JSON
  "The comparison with Gantt charts, as one HTML page."
  report: String
  "Null unless it is promoted."
  promotion: Promotion
}

type Promotion {
  scenario: String!
  policy: String!
  "Rows in the cloud layer of the dispatcher's table."
  rows: Int!
  at: DateTime!
  by: String!
  "False while a later promotion hides it."
  inForce: Boolean!
}
`;
