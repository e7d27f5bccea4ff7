import { day, hour, minute, second } from "./time.ts";

const kB = 1024;
const MB = 1024 * kB;

/** Every bound in the product. Times are milliseconds and sizes are bytes. */
export const limits = {
  /** Characters in an id: ids end up in subjects, keys and node ids. */
  idLength: 120,
  /** Characters in a reason, a name or a parameter's text. */
  textLength: 1000,
  /** Items in one order. */
  orderQuantity: 100_000,
  /** With no `maxReplacements`, `replaceScrap` makes as many extra items as the quantity, or this many if that is more. */
  leastReplacements: 10,
  /** An order's attributes, and their characters as JSON: they travel with the order, and in its items' events. */
  orderAttributes: 50,
  orderAttributesLength: 4000,
  /** The answered amendments that travel with an order, and those that may wait in the cloud for an answer. */
  amendments: 20,
  /** Webhooks in the cloud: each may have a delivery under way. */
  webhooks: 20,
  /** How often a cloud process looks for events that a webhook lacks, and how many it reads at once. */
  webhookPoll: 250,
  webhookEvents: 100,
  /** The pause after a failed delivery doubles from the least to the greatest. After so long in vain, a webhook rests. */
  leastWebhookPause: 1 * second,
  greatestWebhookPause: 5 * minute,
  webhookPatience: 3 * day,
  /** How long a webhook's old secret signs beside the new one, so that its receiver can change over. */
  webhookSecretOverlap: 1 * day,
  /** Steps in a product: its description travels in one message. */
  productSteps: 500,
  /** Parts in the load of an oven or a washer: their records travel in one message. */
  loadParts: 500,
  /** How long a load that is due waits at least for its parts that are on their way, so that `maxWait: 0s` still gathers. */
  loadGrace: 1 * second,
  /** Rows in a table of durations or changeovers: they are tried in turn. */
  equipmentRows: 2500,
  /** Fixtures of one kind: each grant looks at all their holders. */
  fixturesOfKind: 10_000,
  /** Units of material in a lot: in millionths, this is still an exact number. */
  lotQuantity: 1_000_000_000,
  /** Lots at a site that are not used up: they are in memory, and in each snapshot. */
  openLots: 2000,
  /** Materials that one step consumes: what it drew travels with its part. */
  stepMaterials: 50,
  /** Of the stores' slots: how many may go to items that the stock does not cover. The rest are for work that can end. */
  uncoveredShare: 0.5,
  /** Items that one request of a recall names: their ids must fit in it. */
  recalledAtOnce: 100,
  /** A lot's latest finished items that the dispatcher names in a recall, since the cloud may not have heard of them. */
  latestOfLot: 1000,
  /** Combinations of options in a product: `check` tries each. */
  productVariants: 10_000,
  /** Characters in the description of a site, resource or product, which travels in one message. */
  descriptionLength: 512 * kB,
  /** One plant file, and the files of one plant: each is parsed whole, in memory. */
  plantFileBytes: 8 * MB,
  plantFiles: 1000,
  /** Uses of one YAML anchor, and the values and nesting in a file once its aliases are expanded. */
  documentAliases: 10_000,
  documentValues: 2_000_000,
  documentDepth: 50,
  /** A file of orders, and a workbook once it is unpacked: each is parsed whole, in memory. */
  orderFileBytes: 16 * MB,
  workbookBytes: 128 * MB,
  /** Rows at the top of a table in which its header is looked for. */
  headerSearchRows: 50,
  /** The start of a table's file, which shows its format and holds its header. */
  tableHead: 64 * kB,
  /** Characters in one row or entry of a file that is read piece by piece. A longer one has lost its end. */
  tableRowLength: 2 * MB,
  /** Keys of a file's objects that become columns. Each row has room for all of them. */
  tableColumns: 1000,
  /** Rows at the top of a log by which its columns are recognised. */
  sampledRows: 1000,
  /** Rows of a log that are held until a date shows whether the day or the month comes first. */
  undecidedRows: 500_000,
  /** Problems listed in one error, and names listed in one message. More would bury the first. */
  listedProblems: 20,
  listedNames: 15,
  /** A request, or a device's reply. */
  requestBytes: 64 * kB,
  /** Entries in one page of the API. */
  pageSize: 10_000,
  /** Entries in a list of the API when the caller gives no `first`. */
  defaultPageSize: 1000,
  /** Entries in all the lists of one answer, since lists nest and can be asked for many times over. */
  answerEntries: 100_000,
  /** Those entries, each times the fields that are asked of it. The largest page of the widest type has under half. */
  answerValues: 2_000_000,
  /** A query's text, and its words and signs, which cost memory to parse. Bulk belongs in variables. */
  queryCharacters: 500 * kB,
  queryTokens: 30_000,
  /** Levels of fields in a query. Introspection has 15. */
  queryDepth: 25,
  /** Fields in a query with its fragments written out, and the fragments. Checking them costs up to their square. */
  queryFields: 10_000,
  queryFragments: 200,
  /** Times that one selection may ask for one field, under whatever aliases. */
  queryRepeats: 20,
  /** Fields at the top of a query, which all run at once. Those of a mutation take turns. */
  queryRoots: 200,
  /** A field of introspection counts as so many, since no page bounds its lists. */
  introspectionWeight: 20,
  /** Parsed queries that are kept, and the characters of one. A longer one also has no places in its errors. */
  keptQueries: 250,
  keptQueryCharacters: 8 * kB,
  /** Levels of brackets in a request's JSON or query: twice what a plant file may have. Checks recurse. */
  requestDepth: 100,
  /** How long a caller may take to send its headers, and its whole request. */
  headersTimeout: 10 * second,
  sendingTimeout: minute,
  /** What is dropped of a refused request, and for how long, so that a sender that reads late still gets the reason. */
  lingerBytes: 16_000 * kB,
  linger: 2 * second,
  /** Connections to one API, the open requests of one caller, and those at `?large` of all callers. */
  apiConnections: 4096,
  openRequests: 2000,
  openLargeRequests: 4,
  /** Requests a second of one caller, which is more than a process answers on two cores, and the seconds it may save up. */
  requestRate: 5000,
  requestBurst: 4,
  /** Failed sign-ins from one address: at once, and then a second. As many refusals of a caller go into the audit trail. */
  refusalBurst: 60,
  refusalRate: 1,
  /** Callers, addresses and accepted tokens that an API keeps count of. The least recent are forgotten. */
  rememberedCallers: 10_000,
  /** How long a token's check holds. So long a revocation takes to reach another process. */
  tokenRecheck: second,
  /** Tokens at one API, sessions included, and the characters in a name. */
  apiTokens: 5000,
  callerName: 100,
  /** What a bootstrap token needs beyond loopback: characters, and different ones among them. */
  strongToken: 20,
  strongTokenVariety: 6,
  /** A sign-in to the console through the provider: it outlasts a shift. And how many one person may have. */
  session: 12 * hour,
  sessionsEach: 10,
  /** How long a person may take at the provider's page. */
  providerVisit: 10 * minute,
  /** The wait for the provider, and the bytes of its answer. */
  providerTimeout: 5 * second,
  providerBytes: 500 * kB,
  /** Between readings of the provider's keys, and the least when tokens name an unknown key. */
  providerKeysRefresh: 5 * minute,
  providerKeysPause: 5 * second,
  /** How far the provider's clock may be off. */
  providerClockSkew: 30 * second,
  /** Entries that the audit trail keeps on each of its shelves. One takes about 500 bytes. */
  auditEntries: { cloud: 1_000_000, site: 100_000 },
  /** Characters of the arguments in one entry. */
  auditArguments: 1000,
  /** How long a mutation waits for its entry, since a failing disk must not keep a person from stopping a machine. */
  auditWait: 2 * second,
  /** How long an outcome waits to share a commit, and the entries that may wait in memory. */
  auditPause: 100,
  auditBacklog: 10_000,
  /** Between looks at whether the API's certificate was renewed. */
  certificateCheck: 5 * second,
  /** Subscriptions open at one API. Each holds one page, however slow its reader. */
  subscriptions: 200,
  /** Between two looks of a subscription that has caught up. */
  subscriptionPause: 200,
  /** Between two looks for changes of stored state. With the reader's own query, a change must show within 500 ms. */
  noticeLook: 80,
  /** Between two looks at the live state of the dispatcher or a watched resource. Each is a request to an edge. */
  liveLook: 150,
  /** Between two looks at whether a site is in reach, and after a look that failed. */
  reachLook: second,
  /** Events between two looks, beyond which everything counts as changed. */
  noticedEvents: 50_000,
  /** Orders, or resources, that one change names. With more, a reader asks again for whichever it shows. */
  changedIds: 200,
  /** Resources whose live state one reader may have watched. */
  watchedEdges: 32,
  /** Between two signs of life in a stream of changes. After three are missed, the console says that it is cut off. */
  changesHeartbeat: 5 * second,
  /** The console asks one query at most so often, however fast the plant changes. */
  consoleRefresh: 200,
  /** How long a console's first queries wait for its stream of changes. */
  consoleStreamWait: 400,
  /** Between the console's tries to reach its server. */
  consoleRetry: second,
  /** How long the console keeps an answer that no page shows, so that going back is instant. */
  consoleCache: 30 * second,
  /** How long the console says that something was done. */
  consoleToast: 4 * second,
  /** Rows on a page of the console's lists. */
  consoleRows: 50,
  /** Between the console's looks at a unit's times, which grow with no event. */
  consoleCounters: 10 * second,
  /** Between its looks at an experiment's progress. */
  consoleJobRefresh: second,
  /** Between its questions for KPIs: to the cloud, and to a site, which reads its journals for each. */
  consoleKpiRefresh: 10 * second,
  consoleSiteKpiRefresh: minute,
  /** Stations in one chart of state timelines. */
  consoleTimelines: 10,
  /** Between its looks for new samples and batch records. An edge records samples once a second. */
  consoleTrendRefresh: 2 * second,
  /** Signals in a trend, and samples of each: a day of a number that changes all the time. */
  consoleTrendSignals: 8,
  consoleTrendSamples: 90_000,
  /** Events in one part of an excerpt, and the fewest that a site's API reads from a journal to merge it with the others. */
  journalRead: 200,
  leastJournalRead: 8,
  /** Events that an edge looks through for one request that names their types. Its agents wait meanwhile. */
  journalScan: 5000,
  /** How long a process reads for callers before it lets its agents run. */
  readingSlice: 20,
  /** How long a client waits for the API: longer than the API waits for an edge, so that its reason gets through. */
  clientTimeout: 30 * second,
  /** How long the API keeps an idle connection. Clients and proxies must give it up first, or a request meets its closing. */
  idleConnection: 75 * second,
  /** The silence after which a client takes a subscription for broken. The API sends a sign of life far more often. */
  silentStream: 5 * minute,
  /** A command that follows the API tries again so many times in a row, which outlasts a restart. */
  followTries: 120,
  followPause: second,

  /** Actions in a composite skill, with its inner skills written out. It is journaled, and each may be asked about. */
  programActions: 500,
  /** Rounds of a loop, and further tries of an action. */
  repeats: 1_000_000,
  retries: 100,
  /** Rounds of loops in one turn of one call, so that a loop with nothing to wait for does not block the heartbeats. */
  roundsPerTurn: 200,
  /** How long a call waits for a condition on signals, unless its action has a `timeout`. */
  conditionWait: 60 * minute,
  /** Younger calls that may get a semaphore ahead of one that waits. After that it goes first, whatever its priority. */
  overtakings: 8,
  /** Expressions that are kept parsed. */
  parsedExpressions: 10_000,
  /** The outputs in a part's record, which travels with every command. What does not fit is only in the step's event. */
  recordedOutputs: 16 * kB,
  /** Calls waiting at one resource. */
  queuedCalls: 100,
  /** How long a caller's own call may wait for its turn, or for a semaphore, before it is refused. */
  queuedCallWait: 60 * minute,
  /** How long a device may say "still running", or ten times the claimed duration if that is more. */
  inquiredCallWait: 60 * minute,
  /** Refusals in a row before a resource holds itself for a person: about half a minute of trying. */
  refusalsInARow: 8,
  /** The pause after a first refusal. It doubles with each further one. */
  refusalPause: 250,
  /** Questions about a call that a device may leave unanswered before the call is in doubt. */
  inquiries: 8,
  /** The pause between two questions about a call. It doubles while they go unanswered. */
  inquiryPause: 250,
  longestInquiryPause: 4 * second,
  /** How long a driver waits for a call's end, beyond ten times the claimed duration, before it asks. */
  callGrace: minute,
  /**
   * Items of one product on the line, however large the store: so many for each slot of the stations that make it, and
   * at least so many. More would only queue, ahead of urgent orders yet to come, and slow every round of dispatching.
   */
  itemsPerSlot: 4,
  leastItemsOnLine: 50,
  /** Rounds of dispatching in one turn, and the pause after so many. Phases that undo each other must not hang the site. */
  roundsAtOnce: 1000,
  roundsPause: second,
  /** Unstarted items cancelled in one turn, so that a large order does not block the heartbeats. */
  cancellationsPerTurn: 500,
  /** Saved items that the dispatcher lists for what is derived from them. Who falls behind looks at all. */
  rememberedSaves: 2000,

  /** Between heartbeats at a site, and the silence after which a peer is lost. A plant can set both. */
  heartbeat: 250,
  lostAfter: 600,
  /** A dispatcher that has just started waits this long for a resource before it raises an alarm. */
  startGrace: 15 * second,
  /** A line that only waits for a release time or a time-out this near is not stalled, whatever else waits. */
  releaseHorizon: 10 * minute,
  /** A line with work and no progress for this long is stalled. It outlasts the restart of an edge. */
  stalledAfter: 20 * second,
  /** A move is withdrawn once its goal has been offline for this long. It outlasts the restart of an edge. */
  goalPatience: 15 * second,
  /** The same on a conveyor, where a pallet at a lost station blocks a zone, and going on costs little. */
  palletGoalPatience: second,
  /** Pallets on one conveyor. The list of them travels in one message. */
  conveyorPallets: 200,
  /** Open moves at a guided fleet, for each vehicle: the one that it has, and one to choose its next from. */
  movesPerVehicle: 2,
  /** A congested fleet is tried again after so many times what its moves took. So trying costs a tenth at most. */
  congestionKept: 10,
  /** How often a subscription, or the OPC UA server, looks at a fleet's vehicles. */
  fleetRefresh: 250,
  /** The uplink may be thin, so its probes are rare and its patience long. */
  uplinkHeartbeat: second,
  uplinkIdleHeartbeat: 15 * second,
  uplinkLostAfter: 10 * second,
  uplinkRedial: 3 * second,
  /** Unacknowledged data on one link. It starts small, so that probes never queue long behind data. */
  leastWindow: kB,
  greatestWindow: 2 * MB,
  /** Entries in one frame. Reading and packing them holds up the agents' turns for about 3 ms. */
  frameBytes: 64 * kB,
  /** Fewer events than this wait for the answer to the last frame. A frame costs the cloud as much as several events. */
  eventsWorthAFrame: 100,
  /** Frames of events that a dispatcher sends in one turn. They hold what some 200 steps write. */
  dispatcherFramesInTurn: 8,
  /** Frames on the uplink are packed from this size on, and are refused if they unpack to more than that. */
  packedAbove: kB,
  unpackedFrameBytes: 16 * MB,
  /** Epochs that a link remembers. A backup older than so many restarts is treated like an empty journal. */
  rememberedEpochs: 200,
  /** Messages and requests that wait while a commit is under way or failing. Senders repeat what is dropped. */
  inbox: 10_000,
  /** Reloads of an agent within `reloadWindow` before its process gives up. */
  reloads: 5,
  reloadWindow: minute,
  /** A call that is this old when its commit ends is refused and not started: it may have gone elsewhere by now. */
  staleAction: second,
  /** A site message that has been on its way for this long, or for twice `lostAfter`, must be sent afresh. */
  staleMessage: 2 * second,
  /** One message or event. Brokers take 1 MB by default, and a frame may hold other entries before it. */
  entryBytes: 900 * kB,
  /** Between tries of a failed commit. */
  commitRetry: second,
  /** How long an API waits for an edge's answer. */
  requestTimeout: 10 * second,

  /** How long edges keep uploaded events, finished orders and answered ids. Back up more often than this. */
  retention: 14 * day,
  /** Events that one journal holds for the cloud: over 11 days at 10 events a second. */
  outageEvents: 10_000_000,
  /** The share of the outage budget at which an alarm warns. */
  storageWarning: 0.7,
  /** Free disk below which an edge takes no new work, so that running work can still be recorded. */
  diskReserve: 64 * MB,
  /** Spans kept for a collector that is out of reach. The oldest go first. */
  spooledSpans: 1_000_000,
  /** Spans that wait in memory, in a process with no journal. */
  queuedSpans: 50_000,
  /** Spans in one export: encoding them blocks the event loop for a few milliseconds. */
  spansPerExport: 512,
  /** Between exports when none waits, and the longest pause while the collector is out of reach. */
  exportPause: 250,
  longestExportPause: 5 * second,
  /** How long a stopping process waits for its last spans to leave. */
  lastExport: 2 * second,
  /** Log lines that wait for a slow reader. More are dropped, so that logging never stops production. */
  logBuffer: 16 * MB,
  /** An edge logs its events so much later, when the frames and answers that follow from them have left. */
  eventLogDelay: 20,
  /** Between warnings of one kind that a peer could cause at will. */
  warningPause: 10 * second,
  /** The first and the longest pause between tries to reach the broker, and how long one try may take. */
  redialPause: 50,
  longestRedialPause: second,
  dialTimeout: 5 * second,
  /** How long a starting agent waits for another with its id to answer. A frozen one never does. */
  duplicateCheck: second,
  /** Free disk below which an alarm warns, and events that the cloud already has make room. */
  diskWarning: 256 * MB,
  /** Between looks at the disk and the outage budget. */
  storageWatch: second,
  /** Rows that compaction deletes at a time, so that it never delays a heartbeat, and the pause when none is due. */
  compactionSlice: 250,
  compactionPause: 10 * second,
  /** What the journal's write-ahead log shrinks to after a burst. */
  writeAheadLog: 16 * MB,
  /** A journal folds its log of changes when that has so many, and so many for each record that it would write. */
  leastFold: 1000,
  changesPerFoldedRecord: 16,
  /** It does so at this size in any case, since a start reads the log. */
  unfoldedCharacters: 8 * MB,
  /** And when so many new records have stayed, as in a flood of orders. Its agents wait for a fold. */
  unfoldedAdditions: 2500,
  /** Events that a journal keeps in memory until they are sent. Beyond that, they are read from the disk. */
  freshEventCharacters: 2 * MB,
  /** Frames for the cloud leave an edge so much later, so that packing them never holds up the next step. */
  uplinkDelay: 10,
  /** How long a backup may take. The write-ahead log grows meanwhile. */
  backupTime: 60 * minute,
  /** Tries to copy a database whose write-ahead log begins anew meanwhile, which takes a thousand commits. */
  backupTries: 10,
  /** `doctor`: how long a server may take to answer, and how many synced writes are timed. */
  doctorPatience: 5 * second,
  doctorSyncs: 20,
  /** A synced write above which `doctor` warns. A step waits for some ten of them, one after the other. */
  slowSync: 20,
  /** A difference between two clocks above which it warns. HTTP tells the time only to the second. */
  clockDifference: 2 * second,
  /** An edge process with up to so many resources keeps its heap small, at some cost in speed. */
  resourcesOfSmallEdge: 4,
  /** Entries that the simulated devices of one process remember. Those written longest ago go first. */
  simulatedMemory: 200_000,
  /** How long a device's `status` address, or the webhook, may take to answer. */
  statusTimeout: 5 * second,
  webhookTimeout: 10 * second,
  /** Levels of nesting in a device's outputs. */
  outputDepth: 16,

  /** Commands whose outcome a simulated vehicle lists in its state. */
  vehicleCommands: 20,
  /** A VDA 5050 state or factsheet, which may hold trajectories and outlines. */
  vehicleMessageBytes: MB,
  /** What is kept free for an order's header where a factsheet limits its size. */
  vehicleHeader: 300,
  /** Errors of one vehicle that are passed on, and the ended actions of its order that are remembered. */
  vehicleErrors: 20,
  vehicleEndedActions: 200,
  /** The standard's longest time between two states. After it the vehicle is asked, and has this long to answer. */
  vehicleStateInterval: 30 * second,
  vehicleAnswer: 3 * second,
  /** The first and the longest pause between requests to a vehicle that is out of reach. */
  vehicleProbePause: 500,
  longestVehicleProbePause: 10 * second,
  /** A state that is older than the last by less than this was overtaken. If by more, the vehicle's clock was reset. */
  overtakenState: 10 * second,
  /** The most that a factsheet can ask for between two orders. */
  longestOrderPause: 10 * second,
  /** In m/s, for a vehicle that stopped between points and drives to one. It is on no lane, so it creeps. */
  leadInSpeed: 0.5,

  /** Cleared alarms that wait to be acknowledged. Beyond this, the oldest count as acknowledged. */
  clearedAlarms: 1000,
  /** Alarm notices waiting for the webhook, the tries for each, and the longest pause between tries. */
  notices: 1000,
  noticeTries: 20,
  noticePause: minute,

  /** Sites in one cloud: any frame may name a new one. */
  sites: 1000,
  /** A lease is renewed this often, and is free after this long, so a frozen process is replaced within 10 s. */
  leaseRenewal: second,
  leaseTerm: 6 * second,
  /** Between a process's surveys of the leases. */
  leasePoll: 250,
  /** The silence after which a process loses its locks. Those who wait for them must not lose their leases first. */
  silentProcess: 3 * second,
  /** A process is handed another's sites once it has had the hub for so long, and gives its own up after so long without. */
  settledProcess: 3 * second,
  hubGrace: 2 * second,
  /** After standing still for a lease's term, a process passes no request to an edge for so long: they may be old. */
  wakingPause: 2 * second,
  /** A webhook whose process is silent for so long is taken over, about as soon as its sites. */
  webhookLock: 6 * second,
  /** Characters in the name of a process. */
  processName: 100,
  /** Series of one counter or histogram: three for each of 500 stations, and some to spare. The rest count as one. */
  metricSeries: 2000,
  /** Open calls whose start is remembered for their duration, far above the slots of any process. */
  timedCalls: 20_000,
  /** Metrics that take longer to read are left out. Prometheus waits 10 s for all. */
  probeTimeout: 5 * second,
  /** Between exports of metrics, as OpenTelemetry has it, and how long the last one may delay a stop. */
  metricExport: minute,
  lastMetrics: second,
  /** Connections to a monitor's port, which has a few scrapers and probes. */
  monitorConnections: 100,
  /** The first and the longest pause before a failed site, or the database, is tried again. */
  leastCloudPause: 100,
  greatestCloudPause: 5 * second,
  /** PostgreSQL ends a transaction that is idle for this long, so a frozen process cannot keep its row locks. */
  idleTransaction: 8 * second,
  /** How long the cloud waits for a connection to the database, and for the answer to a query. */
  databaseConnect: 5 * second,
  databaseQuery: 30 * second,
  /** Connections of one cloud process, beside its session. PostgreSQL allows 100 by default. */
  databaseConnections: 10,
  /** Rows in one statement of the ingest. */
  statementRows: 5000,
  /** Events that one query searches, so that a filter with no index cannot run into the time limit. */
  searchedEvents: 500_000,
  /** A text in an index of the database. Four must fit into one entry, of at most 2,704 bytes. */
  keyBytes: 600,
  /** Wishes that a cloud agent has been fed and has not yet taken over. */
  wishesInHand: 500,
  /** Between looks for wishes, in case a notification was lost. */
  wishPoll: 5 * second,

  /** Tanks, valves, pumps, meters, junctions or pipes of one tank cell: of each kind. */
  cellEquipment: 500,
  /** Steps of one search for a route through pipes. The best route found by then is taken. */
  pipeSearchSteps: 200_000,
  /** Answers of that search that a cell remembers. */
  rememberedPipeRoutes: 2000,
  /** The share of a tank's capacity at which pumps stop filling it. */
  fullShare: 0.95,
  /** How long a cell's equipment is taken to go on after its edge has died, unless the plant file says otherwise. */
  cellWatchdog: 2 * second,
  /** How long a cell waits for its first readings before a sensor counts as dead. */
  firstReadings: 10 * second,
  /** How long an alarm stands for a protection that acted only for a moment. */
  tripShown: 10 * second,
  /** Transfers or spells of heating after which a phase accepts being a little short. At twice as many it is held. */
  phaseTries: 3,
  /** Rinses by one phase before it is held. */
  phaseRinses: 20,
  /** Alarms, deeds, and transfers of a phase, in one batch record: of each kind. Later ones are only events. */
  batchRecordEntries: 100,

  /** How long the OPC UA server builds nodes before it lets the agents run: a small part of a heartbeat. */
  opcuaSlice: 10,
  /** Clients of one OPC UA server. */
  opcuaSessions: 100,
  /** Subscriptions of one such client. */
  opcuaSubscriptions: 10,
  /** When all places are taken, a client that has been silent so long loses its own: a few of the usual keep-alives. */
  opcuaSilence: 20 * second,
  /** Bytes of one OPC UA message, either way. Browsing a thousand nodes at once takes about a quarter of that. */
  opcuaMessageBytes: 4_000_000,
  /** How often a secured server looks whether its list of clients has changed, to cut off those that have left it. */
  opcuaAccessCheck: second,
  /** Certificates of refused clients that are kept for a person to choose from. Anyone can make more. */
  opcuaRefusedClients: 20,
  /** How often an edge that has OPC UA clients asks the dispatcher for its alarms. */
  opcuaAlarmCheck: second,
  /** How often at most a subscriber gets a value that is worked out for it, such as a time or a table's rows. */
  opcuaComputedSampling: second,

  /** Failed starts in a row before a child process is given up: one that never served, and one that did. */
  startTries: 4,
  restartTries: 30,
  /** The pause before a child is started again. It doubles with each failed start, up to the longest. */
  restartPause: 100,
  longestRestartPause: 5 * second,
  /** How long a child may take to stop before it is killed. */
  stopGrace: 10 * second,
  /** How long a stopping edge waits for its open calls to machines. The rest of `stopGrace` is for closing. */
  windDown: 8 * second,
  /** A signal this soon after the first is the same one: `npx` passes on a Ctrl-C that the terminal has also sent. */
  signalEcho: 500,
  /** Between looks at a starting child's log for its ready line. */
  readyCheck: 25,
  /** How long `up` waits for one thing to get ready. Many processes on few cores start slowly. */
  readyTimeout: 2 * minute,
  /** Processes that `up` starts together, unless there are more cores. More would starve each other's heartbeats. */
  startsAtOnce: 3,
  /** Between two looks that `up` takes at its orders, at least and at most. */
  progressCheck: 250,
  longestProgressCheck: 5 * second,
  /** How long `up --once` lets a line stand that waits only for people to carry parts. */
  carrierWait: 30 * second,
  /** How long a stop is put off to learn whether any order is open. */
  lastLook: 3 * second,
  /** Things that one edit changes. */
  editChanges: 2000,
  /** Characters in the old and new values of one edit, which travel in one message and one event. */
  editBytes: 700 * kB,
  /** A request to the API at `?large`, which may hold a whole plant. */
  largeRequestBytes: 8000 * kB,
  /** Edits of a site that wait for their turn, at the site or in the cloud. */
  editsPending: 100,
  /** How long an edit waits at the site, as for the calls that use a driver which it replaces. */
  editWait: 10 * minute,
  /** How long the other edits wait behind one whose resource has gone offline. Enough for a restart. */
  editSilence: 30 * second,
  /** How long a caller is kept waiting for an edit's outcome, before the answer is that it is pending. */
  editAnswer: 5 * second,
  /** How often the outcome is looked for meanwhile. */
  editPoll: 20,
  /** The edits that a site keeps in memory, and so can roll back. The cloud lists all. */
  editsKept: 500,
  editsKeptBytes: 8000 * kB,
  /** A thing's earlier values that are known again in a file, to which edits may have been written back. */
  editedValuesKnown: 32,
  /** Differences between two plants that are shown. */
  differenceLines: 40,
  /** The size at which a child's log is rotated, and the time between looks at it. */
  logBytes: 16 * MB,
  logCheck: 10 * second,
  /** How much of a failed child's log an error quotes. */
  lastWordsBytes: 4 * kB,
  lastWordsLines: 6,
  /** Ports tried in search of a free one. */
  portTries: 1000,
  /** One step of fetching or unpacking a server's packages. */
  unpackTimeout: 10 * minute,
  /** A broker drops a peer after so many unanswered pings: long enough for a full queue on a thin uplink. */
  brokerPing: 5 * second,
  brokerPings: 6,
  /** A client that has other nodes of a cluster to turn to pings faster, and so leaves a frozen one within 4 s. */
  clusterPing: 500,
  /** How long a broker waits for a slow peer's greeting, or for it to take a write. */
  brokerPatience: 30 * second,

  /** Unstarted items that are put out to tender ahead of need. */
  tenderHorizon: 50,
  /** A live cloud rests between rounds of tenders, since their cost grows with the site: for each item on the line, and each open order. */
  roundPause: { forItem: 0.5, forOrder: 0.02 },

  /** One XML file, and all the files of one import. They are held in memory, at several times their size. */
  xmlBytes: 64 * MB,
  importBytes: 256 * MB,
  /** The parts of an AutomationML container: their number, and their bytes once unpacked, in memory. */
  containerParts: 10_000,
  containerBytes: 128 * MB,
  /** An edge that could not write its AutomationML file tries again after this. */
  writeBackRetry: 5 * second,
  /** How often a discovery server is asked who has registered, how long it may take, and how many are listed. */
  discoveryPoll: 2 * second,
  discoveryWait: 5 * second,
  discoveredServers: 1000,
  /** A device that has not registered again for so long is forgotten. The standard has it do so every ten minutes. */
  discoverySilence: 11 * minute,
  /** An edge registers again this often, and is forgotten after three times as long with no word. */
  discoveryRenewal: 20 * second,
  /** Examples named in the warning of something that an import leaves out. */
  omissionsShown: 6,
  /** Elements in one XML file, and how deep they nest: readers recurse. */
  xmlElements: 1_000_000,
  xmlDepth: 100,
  /** Base classes above a class in a CAEX library. It also ends a circle of them. */
  classDepth: 50,

  /** Quantities, such as `20s`, whose amounts are kept for each unit. A plant with more only has them read again. */
  rememberedQuantities: 10_000,

  /** Shifts, holidays and stops for maintenance in one calendar, each. */
  calendarEntries: 2000,
  /** Days whose offsets and stretches are kept, for all resources together. More are only worked out again. */
  rememberedDays: 20_000,
  /** How far ahead a calendar is searched for time to do a step. It covers any works holiday. */
  calendarHorizon: 400 * day,
  /** Of the slack in a greatest wait, the share that the dispatcher plans with. The rest absorbs delays. */
  followUpShare: 0.5,
  /** Later starts that are tried for a step whose follow-up would be late. Each jumps to a station's next opening. */
  followUpTries: 100,
  /** The same for each size of a load, which is made smaller if they all fail. */
  followUpTriesOfLoad: 8,
  /** The stations for a follow-up that are tried with the vehicles' trips. */
  followUpStations: 3,
  /** How often the dispatcher looks whether a vehicle need still be kept for a part that cannot wait. */
  keptVehicleReview: 10 * second,
  /** A greatest wait that allows for so many drives to the store from the far end can bear a queue, or being parked. */
  crossingsOfLenientWait: 10,
  /** The share of its length by which a call may reach past its working time. It is 3.6 s of an hour. */
  calendarTolerance: 0.001,
  /** A load that must start before its station closes is due so long before its last chance, in the plant's time. */
  lastCall: minute,
  /** A part that has come no earlier than this for its step keeps its slot. */
  earlyArrival: minute,

  /** A file of orders that the API previews: in base64 it fits a large request, and its orders fit one answer. */
  previewedBytes: 5 * MB,
  previewedOrders: 10_000,
  /** The threads that read such files, and the memory and the time of each. A small workbook can unpack to very much. */
  previewsAtOnce: 2,
  previewHeapMegabytes: 512,
  previewTime: 20 * second,
  /** Laying out one tank cell's pipes, and the cells whose drawings a process keeps. */
  drawingTime: minute,
  drawingHeapMegabytes: 256,
  keptDrawings: 200,
  /** Events in an item's history. A usual item has a few dozen. */
  historyEvents: 1000,
  /** Stations in one answer about the schedule, and its planned or actual steps. More would be thinner than a pixel. */
  scheduleStations: 100,
  scheduleSteps: 5000,
  /** Events on either side of a period that a journal's excerpt takes in, to find the other end of a step. */
  excerptMargin: 200,
  /** What one excerpt looks for. Each is another pass over every event's text. */
  excerptMarks: 10,

  /** Steps that a forecast of the orders lays out, in about a second. Later ones go on at the same pace. */
  forecastSteps: 50_000,
  /** Its happenings between two turns of the event loop, and the orders that it reads at once. */
  forecastSlice: 500,
  forecastPage: 20_000,
  /** A forecast is used for so many times as long as it took, so it costs no more than that share of a core. */
  forecastKept: 10,
  /** A later expected finish, in wall time, counts as never. It is in the year 9000. */
  lastForecast: 221_845_392_000_000,

  /** How long a driver may take over a question, and over its closing. Its own time-outs are shorter. */
  driverAnswer: 30 * second,
  driverClose: 3 * second,
  /** How long the conformance suite waits for one thing, and the pause between its looks. */
  conformancePatience: 20 * second,
  conformancePause: 20,
  /** How many such waits one check may take in all, since a rig may hang too. */
  conformanceWaits: 10,
  /** Ended calls that a driver remembers, in case the engine asks again. The oldest go first. */
  notedCalls: 1000,
  /** Connections to the port for callbacks. Each has `statusTimeout` for its request. */
  callbackConnections: 200,
  /** Between repeats of a question over MQTT, which is lost if the device is not listening yet. */
  questionPause: 250,
  /** Between an MQTT client's pings. A dead connection is noticed after one and a half times this. */
  mqttKeepAlive: 5 * second,
  /** How long an MQTT command is valid: in the broker, and in the `expires` that the device checks. */
  commandLife: 5 * second,

  /** How long a PLC may take to accept a connection, or to answer one request. */
  plcTimeout: 5 * second,
  /** The pause between two tries to reach a PLC, and after one that it turned down, as with a wrong password. */
  plcRetry: 250,
  plcRejectedRetry: 5 * second,
  /** How long a PLC may be out of reach in mid-call before the call is in doubt, unless `outage` says otherwise. */
  plcOutage: 10 * minute,
  /** How often a running call is looked at. The first looks come sooner, since a scan takes a few milliseconds. */
  plcPoll: 50,
  plcFirstPoll: 5,
  /** How often the edge changes its beat in a handshake block. */
  handshakeBeat: 500,
  /** How long a PLC's program may take to echo a beat, unless `watchdog` says otherwise. */
  handshakeWatchdog: 5 * second,
  /** Calls of one block whose answers are kept: about 15 MB, and more than a backup interval of work. */
  handshakeCallsKept: 100_000,
  /** Calls after a gap in a block's record until it is trusted again. By then the open ones have been asked about. */
  handshakeGapCalls: 10,
  /** How often a Modbus signal is read, and an OPC UA signal sampled, unless `every` says otherwise. */
  plcSignalPeriod: 100,
  /** How long a wired device may take to echo a beat, and a value may wait to be set, unless `watchdog` says otherwise. */
  wiringWatchdog: 2 * second,
  /** The longest pause between two beats to a wired device. */
  wiringBeat: 250,
  /** Between two recorded samples of a number. Other values, and those of a hastened simulation, may come sooner. */
  numberSampleGap: second,
  leastSampleGap: 100,
  /** Between two events with a resource's samples: at most 86,400 a day. A crash loses the samples since the last. */
  sampleBatch: second,
  /** Both of those while the journal is short of room, which production needs more. */
  sparingSampleGap: minute,
  /** One open event as JSON, and the characters of its id. */
  openEventBytes: 60 * kB,
  openEventId: 256,
  /** Open events in one request, and their bytes together, which must pass a broker. */
  openEventsAtOnce: 1000,
  openBatchBytes: 512 * kB,
  /** Events of one source that wait in memory for the journal. Beyond it a sender is held up, or a gap is recorded. */
  waitingOpenEvents: 10_000,
  /** Between two records of what one source has refused, so that a babbling machine cannot fill the journal. */
  refusalRecordGap: second,
  /** Characters of a refused message that its record quotes. */
  refusalExcerpt: 1000,
  /** Signals of one source that are remembered, so that a gap can be recorded for each. */
  sourceSignals: 5000,
  /** Between two notes that a source is still heard. After a crash, its gap begins at the last one. */
  sourceHeardNote: 5 * second,
  /** How long a source that can catch up may be away before its signals count as unknown. */
  sourcePatience: minute,
  /** How long a source may be away before an alarm says so. */
  sourceAlarm: 30 * second,
  /** A reading that is so much earlier than the latest shows that its machine's clock was set back. */
  sourceClockJump: 60 * minute,
  /** Changes of one tag, and events, that an OPC UA server is asked to keep between two notifications. */
  opcuaQueue: 1000,
  /** How long a broker keeps what comes for an MQTT source that is away. */
  mqttSession: 14 * day,
  /** Topics whose latest state is remembered, to be said again to a broker that may have lost them. */
  publishedStates: 20_000,
  /** The first and the longest pause before a source is tried again, and how long it may take to answer. */
  sourceRetry: 250,
  longestSourceRetry: 10 * second,
  sourceAnswer: 10 * second,
  /** Observations that an MTConnect agent is asked for at a time, and the bytes of its answer. */
  agentObservations: 1000,
  agentDocumentBytes: 16 * MB,
  /** Between two notes of how far publishing has come. After a crash, what came since is published again. */
  publishedNote: second,
  /** A file of open events that is sent. It is read whole, so that a flaw in it sends nothing. */
  sentFileBytes: 128 * MB,
  /** Messages on their way to the plant's broker that it has not acknowledged. */
  publishedAtOnce: 100,
  /** Samples in one event, which must fit a frame even if all are long texts. */
  samplesPerEvent: 100,
  /** Batch records that the command line asks for at a time. Each may be many kilobytes. */
  batchesPerPage: 100,
  /** Registers in one Modbus request: what the protocol allows for a write. */
  modbusRegisters: 123,
  /** How long an OPC UA server keeps the session and channel of an edge that has vanished. */
  opcuaSessionLife: 30 * second,
  /** How long reading a server's types may take, which is hundreds of requests. The check still finds a dead link. */
  opcuaTypeLearning: 2 * minute,
  /** How often a session is checked, which also keeps it alive. */
  opcuaCheck: second,
  /** How long a stopping edge waits for its sessions to close. The next start closes those that have not. */
  opcuaLeave: 1.5 * second,
  /** Nodes in one OPC UA request. Small PLCs allow few. */
  opcuaNodesPerRequest: 50,
  /** Nodes that `probe` visits unless told otherwise, and levels that it descends. */
  probeNodes: 5000,
  probeDepth: 12,
  /** Skills, signals, and parameters of a skill, in a draft, which a person must read through. */
  probeDrafted: 40,

  /** Driving time that is released to a vehicle beyond the path that it is on. Less would make it brake at each point. */
  releasedAhead: 2 * second,
  /** Vehicles planned in one turn, so that planning a whole fleet anew does not silence its edge. */
  routesAtOnce: 10,
  /** A vehicle that is held up looks for a better way after this, then after twice as long, and so many times. */
  routeReviewPause: second,
  routeReviews: 12,
  /** The longest pause between tries at an errand for which no way was found. */
  longestRouteRetryPause: 30 * second,
  /** How long a vehicle that waits for a door or a lift keeps the way behind it. Then others may cross there. */
  rightOfWayAtGate: 3 * minute,
  /** What it is deemed to take, and to cost, that a resting vehicle steps aside. */
  givingWayTime: 3 * second,
  /** Rounds of moving others aside for one route, and vehicles that step aside for each other in a chain. */
  givingWayRounds: 4,
  givingWayDepth: 6,
  /** Arrangements tried for one manoeuvre, times the vehicles on the floor, and the vehicles that are moved on trial. */
  manoeuvreWork: 10_000,
  manoeuvringVehicles: 8,
  /** Pairs of a vehicle and a point for which `check` looks for a way past the others. */
  capacityTrials: 200,
  /** Travel times kept for each kind of vehicle, at eight bytes each. */
  rememberedTravelTimes: 4_000_000,

  /** How long a line waits for a member that is out of reach, before it finishes a change of state without it. */
  absentMemberWait: 30 * second,
  /** Reasons under which a unit's stops are counted. Further ones are counted together. */
  stopReasons: 50,
  /** Transitions of a station's device machines that follow from one cause. More are taken to be a loop. */
  transitionsAtOnce: 1000,
  /** Transitions with no step finished, after which `simulate` gives up on work that seems to be under way. */
  idleTransitions: 200_000,

  /** Moves that are open at one fleet. */
  openMoves: 1000,
  /** How long a fleet that has started waits to hear its vehicles and the dispatcher, before it moves the others. */
  rollCall: 5 * second,
  /** For a vehicle to show that it has an order or a command. It doubles with each try. */
  vehicleEcho: 2 * second,
  /** Tries of an order, a command, a pick or a drop, before a person is called. */
  vehicleTries: 3,
  /** Points that a vehicle is told of beyond its base. */
  horizonPoints: 8,
  /** Metres from a point within which a vehicle is on it, and beyond which it is not where it should be. */
  onPoint: 0.25,
  offPoint: 1,
  /** A drive or a task is overdue after three times its usual time, and this. */
  vehicleOverdue: 30 * second,
  /** A shorter wait in traffic shows only in the fleet's view, since telling the dispatcher costs it a round. */
  waitToldAfter: 5 * second,
  /** How long a vehicle's trouble, and a wait that may pass by itself, last before they are an alarm. */
  vehicleTroubleAfter: 2 * second,
  trafficStall: 3 * minute,
  /** A move changes its vehicle for one that takes less than this share of the time. */
  reassignBelow: 0.75,
  /** It does so only so often: a vehicle that is pushed ahead of its own can look the nearer one for ever. */
  reassignments: 2,
  /** How long a vehicle stays idle where it is, and how long it waits for an upcoming move that is late. */
  parkAfter: 5 * second,
  upcomingWait: 30 * second,
  /** Per cent above `chargeBelow` at which a charging vehicle takes moves again. */
  chargeMargin: 10,
  /** What others assume of a stay at a charger, when they choose their ways. */
  chargingStay: 10 * minute,
  /** How long a fleet goes on beginning moves on a floor that it shares. */
  floorTurn: minute,

  /** Resources that one list of the API asks for their live state at a time, so that a thin uplink is not flooded. */
  edgesAskedAtOnce: 16,
  /** Milliseconds between the looks of `millwright call` at its call. A person does not notice so much. */
  callPoll: 200,
  /** Milliseconds within which the same label again is one scan, read twice. No task is done so fast. */
  scanEcho: 2000,
  /** Milliseconds between the looks of `up` at the tasks for people. Each takes a turn of the dispatcher. */
  taskCheck: 1000,
  /** Milliseconds between the OPC UA face's looks at real signals, which no commit tells of. */
  opcuaSignalCheck: 50,
  /** Bytes in the file of one skill, comments included. The skill itself must also fit a request. */
  skillFileBytes: 2 ** 20,

  /** Operations in one problem. A plan for this many takes seconds; a longer horizon is planned later. */
  solverOperations: 100_000,
  /** Stations, vehicles and locations in one problem: tables between them grow with the square. */
  solverResources: 2000,
  /** A duration or an instant in a problem. Sums of whole numbers stay exact below it. */
  solverTime: 1e13,
  /** Parts that a plan dispatches at a time where the store sets no lower limit. More would only lengthen queues. */
  solverPartsInProcess: 1000,
  /** Worker threads of one search. Each holds a copy of the problem. */
  solverThreads: 32,
  /** Attempts that may run at once when iterations are counted. It is fixed, so that the cores change no result. */
  solverLanes: 4,
  /** Between reports of progress. Each writes out a whole schedule. */
  solverProgress: 250,
  /** Between looks at the clock and for a cancellation. A search overruns by about as much. */
  solverWatch: 10,
  /** Bytes in a job-shop file, which is parsed whole. */
  jobShopBytes: 16 * 2 ** 20,

  /** Steps that one job plans and tries. Started items always count; further items wait for the horizon to roll. */
  plannedSteps: 2000,
  /** With no due dates, a horizon ends sooner: at so many steps, once its parts would fill the stores so often. */
  leastPlannedSteps: 500,
  plannedFillings: 3,
  /** A plan knows the calendars for the time that all its work would take at one station, and so much more for waits. */
  plannedSpare: 14 * day,
  /** Steps whose rows go down with one plan, about 70 bytes each. Of later items, only the order of starting does. */
  pushedSteps: 1000,
  /** Steps up to which a plan that wins its trial is also tried in a looser manner. Trials are most of a job's work. */
  twiceTriedSteps: 200,
  /** Settings of a tunable skill. Each multiplies the ways to do its steps. */
  tunableSettings: 16,
  /** Combinations of a station's changeover parameters that a plan tells apart. Their table grows with the square. */
  plannedSettings: 200,
  /** After a cause for replanning, for those that come with it. */
  planGathering: 250,
  /** Between the end of one job and the start of the next. It shrinks with the site's haste. */
  planPause: 10 * second,
  /** Before a job that failed is tried again. */
  planRetry: minute,
  /** One answer of a user's policy in the cloud. The whole process stands still meanwhile, leases included. */
  policyPatience: 500,
  /** Between two questions to it, since each copies the site's state; and after it has failed. */
  policyPause: 100,
  policyRetry: 5 * second,
  /** Characters of its failure that the record keeps. */
  policyComplaint: 1000,
  /** Failed jobs in a row that are tried again. After that, only a change on the line brings the next. */
  planRetries: 5,
  /** What a live job may search, at the full horizon. Smaller problems get less. */
  planSearch: 4 * second,
  /** What a plan assumes of a station that is down and that nothing can stand in for. */
  assumedRepair: 10 * minute,
  /** The share of the objective that a plan must gain to be pushed. Less is not worth the rows. */
  leastPlanGain: 0.001,
  /** The share of a plan's predicted length by which the line may run ahead or behind before it is planned anew. */
  planDrift: 0.05,
  /** Pushed plans whose achieved gain is being measured. Each holds a list of its orders. */
  measuredPlans: 20,
  /** The longest that any plan may keep a station idle or an item from starting, whatever it asks for. */
  planPatience: day,
  /** Steps that may become ready after one that a plan puts last, before it goes by its age again. */
  planOvertakings: 2000,
  /** Items that plans may start in a row before the oldest order starts one. */
  plannedStarts: 500,

  /** A worker that has not renewed its job's lock for so long is taken for dead, and the job is done again. */
  jobLock: 10 * second,
  /** Deaths of its worker after which a job fails, lest it kill every worker in turn. */
  jobDeaths: 3,
  /** Between looks at a job: for its end, for a wish to cancel it, and to store its progress. */
  jobPoll: 100,
  /** Between the looks of a command that follows a job. */
  jobFollowPause: 250,
  /** A worker that stops waits so long to hand its job back. The database may be away. */
  jobHandBack: second,
  /** A job is ended after so long, waiting included. Nothing that advises a line is of use later. */
  jobTime: 6 * 60 * minute,
  /** Megabytes of heap for a job's thread, so that one job cannot take the API down with it. */
  jobHeapMegabytes: 2048,
  /** A thread is kept for the next job for so long: loading and warming up its code takes about a second. */
  idleJobThread: minute,
  /** Jobs of one kind that wait for a worker. More are refused, since nobody is working them off. */
  waitingJobs: 1000,
  /** Finished jobs that are kept, of each kind and ending, and for how long. */
  finishedJobs: 100,
  finishedJobAge: 7 * day,
  /** Connections in the pool of each queue and each worker. They run short statements only. */
  jobConnections: 2,

  /** Ids that a derived event names as its sources. An hour of a meter would otherwise name thousands. */
  namedSources: 50,
  /** Spans that one Fold keeps open at one resource. Beyond that their ends are being lost, and the oldest is given up. */
  foldGroups: 200,
  /** Hours, shifts or days with no event through which a Fold carries a level. A wrong clock can leave decades. */
  quietPeriods: 1000,
  /** Entries on a page of a rule's lane. Each new event has its page read and written again. */
  lanePageEntries: 64,
  /** Orders that share one transaction of the cloud, which holds their site's lock for some milliseconds. */
  requestsTogether: 200,
  /** Events of the log that are followed in one transaction. It takes a fraction of a second, beside the API. */
  followedEvents: 4000,
  /** A turn of a site's agent in the cloud waits so long for more to arrive. Advice and the record are that much later. */
  cloudGathering: 25,
  /** Between the looks at a log that has been followed to its end: at least, at most, and as a multiple of the last look. */
  followerPause: 250,
  followerLongestPause: 2 * second,
  followerRest: 4,
  /** Derived events and entries of lanes that a site keeps in memory, at about a kilobyte each. The oldest go. */
  keptDerivations: 100_000,
  /** A site forgets what it has derived when nobody has asked for so long. */
  idleDerivation: 10 * minute,
  /** A site derives for so long before it answers that it is not done yet. A caller's patience is longer. */
  derivationWait: 5 * second,
  /** How old an event may be and still set off a trigger, unless the trigger says. It outlasts a restart. */
  triggerAge: minute,
  /** Firings of one trigger for one resource in a minute, unless the trigger says. More are a storm. */
  firingsPerMinute: 60,
  /** Between two events that tell of one trigger's refusals. Those in between are counted. */
  triggerRefusalPause: second,
  /** Signals of one resource whose last values are kept, so that a restart does not set their triggers off again. */
  watchedSignals: 10_000,
  /** Triggers in a row, each set off by what the one before did. More are a loop. */
  triggerDepth: 4,
  /** Orders and calls of one trigger that are unfinished, unless the trigger says. The line is not keeping up. */
  openFirings: 100,

  /** Events in a replayed period that a replay needs. They are held in memory, at about half a kilobyte each. */
  replayedEvents: 2_000_000,
  /** Actions of one step that spans resources, which a snapshot keeps. A step that has had more begins again from it. */
  snapshotActions: 100,
  /** Operations of a foreign log in one replay. Each run takes about a millisecond for each. */
  replayedOperations: 200_000,
  /** A foreign log's operations, times the plans of one run under `optimize`. A plan's trials cost as much as up to three replays. */
  replannedOperations: 10_000,
  /** From so many operations, a foreign log holds one round of negotiation for each operation only up to so many open cases. */
  freelyNegotiatedOperations: 1000,
  renegotiatedCases: 10,
  /** A foreign log's operations, times the seeds that it gets by default. */
  seededOperations: 2500,
  /** Rows in one answer of KPIs, and hours over all resources that it may cover: some 50 stations for ten years. */
  kpiRows: 100_000,
  kpiWindows: 5_000_000,
  /** Such hours that are in memory at a time. */
  kpiWindowsAtOnce: 5000,
  /** Hours of each resource that the cloud fills in with each batch of events, beyond those that the batch adds. */
  kpiCatchUpWindows: 24,
  /** While the cloud is behind, it fills in no hours of a resource whose events still change its past beyond this. */
  kpiBacklogReach: 2 * hour,
  /** How far before a resource's latest event hours are filled in. Older ones are worked out when they are asked for. */
  kpiSettledTime: 800 * day,
  /** Items whose histories are put together before other work gets a turn: about 10 ms. */
  kpiStoriesAtOnce: 200,
  /** Rows that new rules take over from the old at a time, where retention has deleted the events. */
  kpiInheritedRows: 2000,
  /** Characters of a stop's reason. Each reason is a key in every hour that has it. */
  kpiReason: 200,
  /** Events that a site holds to answer one question, some 100 MB, and how far around its period it reads. */
  siteKpiEvents: 200_000,
  siteKpiMargin: day,
  /** Once its dispatcher has written so many events, a site asks the cloud for figures, unless that lacks its last so many. */
  siteKpiEventsAtEase: 20_000,
  siteKpiLag: 2000,
  /** A site's questions about figures that a cloud process has open at once. */
  openSiteQuestions: 16,
  /** Rows of a log up to which `kpi` shows all its figures unasked, which takes about two seconds. */
  unaskedKpiRows: 100_000,
  /** How often the cloud deletes what its sites no longer keep, and the least that can be kept. */
  retentionSweep: hour,
  shortestRetention: day,
  /** Rows that one statement deletes, so that it stays far from its time-out. */
  deletedRows: 20_000,

  /** Events that an experiment reads from the database at a time. */
  eventsPerRead: 5000,
  /** Checkpoints that are kept of each site's record. A period before the oldest is read from the record's start. */
  keptCheckpoints: 50,
  /** Seeds of an experiment: by default, and at most. The intervals narrow only with the root of this. */
  usualSeeds: 5,
  seeds: 200,
  /** Scenarios in one experiment. Each is run for every seed, and has a chart in the report. */
  scenarios: 16,
  /** Rows in a table that is tried, or that a user's policy returns. They all go down to the dispatcher. */
  experimentRows: 20_000,
  /** Bytes in a file of such rows. */
  rowsFileBytes: 8 * 1024 * 1024,
  /** Bars in one Gantt chart. More make a page that a browser cannot scroll, so the chart ends early. */
  ganttBars: 4000,
  /** Experiments that are kept for each site, beside those that are promoted. A report can be megabytes. */
  keptExperiments: 200,
  /** Promotions on top of each other at one site. Each can be rolled back. */
  promotions: 100,

  /** A module's presence that is polled over HTTP: the pause, and the wait for an answer. It is missed within their sum. */
  presencePoll: 200,
  presenceTimeout: 600,
  /** How long a restarted station waits to read a module's presence, before the calls that need it end. */
  presenceGrace: 10 * second,
  /** How long two stations may both sense a module before that is an alarm. A quick move can look so for a moment. */
  moduleContest: 3 * second,
  /** Resources that are remembered though they are outside the site, and refusals. The oldest are forgotten. */
  outsiders: 1000,
  refusedJoins: 100,
  /** How long an edge that has joined before waits for its site as it starts, and the pause between tries to join. */
  rejoinWait: 2 * second,
  joinRetry: 250,
  /** How long a join token lets boxes in, unless it is drawn for another time, and the most that can be asked for. */
  joinTokenLife: day,
  longestJoinTokenLife: 30 * day,
  /** How long a broker may refuse a joining box. It learns of a new token within `credentialsCheck`. */
  joinRefusal: 5 * second,
  /** Between looks at credentials files, and at the list of a site's edges. A revocation takes about this long. */
  credentialsCheck: 500,
  /** A file of credentials or keys. The keys of 1,000 sites take 1.3 MB. */
  credentialsBytes: 16 * MB,
  /** Keys of one edge or client that work side by side. A renewal needs two. */
  keysOfHolder: 5,
  /** A CA outlasts the machines, since renewing it touches every box. A broker's certificate touches one. */
  authorityLife: 7300 * day,
  certificateLife: 730 * day,
  /** A certificate is valid from so long before it was issued, for boxes whose clocks are behind. */
  certificateBackdating: 7 * day,
  /** Before a certificate's end: the alarm is raised, and it becomes HIGH. */
  certificateWarning: 30 * day,
  certificateUrgency: 7 * day,
  /** Between a process's readings of its certificates, and how long the dispatcher keeps what a silent one told it. */
  certificateReading: minute,
  certificateMemory: hour,
  /** Certificates near their end that one process tells of, and processes that may do so at one site. */
  certificatesOfHolder: 20,
  certificateHolders: 2000,
} as const;
