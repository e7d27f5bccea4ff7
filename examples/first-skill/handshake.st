FUNCTION_BLOCK MillwrightHandshake
VAR_INPUT (* written by the edge, and not retained *)
  callNumber : INT;
  start : BOOL;
  acknowledge : INT;
  abort : INT;
  cancel : INT;
  edgeBeat : INT;
  pause : INT; (* optional *)
END_VAR
VAR_INPUT (* from the machine's program *)
  canStart : BOOL;
  finished : BOOL;
  failed : BOOL;
  standing : BOOL;
  code : INT;
  patience : TIME := T#5s;
END_VAR
VAR_OUTPUT RETAIN (* read by the edge *)
  lastCall : INT;
  busy : BOOL;
  done : BOOL;
  error : BOOL;
  result : INT;
END_VAR
VAR_OUTPUT (* read by the edge *)
  ready : BOOL;
  plcBeat : INT;
  paused : INT; (* optional *)
END_VAR
VAR_OUTPUT (* to the machine's program *)
  execute : BOOL;
  abortWanted : BOOL;
  pauseWanted : BOOL;
  edgeLost : BOOL;
END_VAR
VAR
  silence : TON;
  hasScanned : BOOL;
  nextCall : INT;
END_VAR

(* The watchdog, each way. *)
silence(IN := edgeBeat = plcBeat, PT := patience);
edgeLost := silence.Q OR edgeBeat = 0;
plcBeat := edgeBeat;

(* A restart has cut the work short. It is never taken up again by itself. *)
IF busy AND NOT hasScanned THEN
  busy := FALSE;
  error := TRUE;
  result := 32002;
END_IF;
hasScanned := TRUE;

IF lastCall < 32767 THEN
  nextCall := lastCall + 1;
ELSE
  nextCall := 2;
END_IF;

execute := FALSE;
IF busy THEN
  abortWanted := abortWanted OR abort = lastCall;
  IF finished OR failed THEN
    result := MIN(code, 32000);
    IF failed AND abortWanted THEN
      result := 32003;
    END_IF;
    error := failed;
    done := NOT failed;
    busy := FALSE;
    abortWanted := FALSE;
  END_IF;
ELSIF done OR error THEN
  IF acknowledge = lastCall THEN
    done := FALSE;
    error := FALSE;
  END_IF;
ELSIF cancel = nextCall OR (start AND callNumber = nextCall AND lastCall > 0) THEN
  (* Each number is taken once, to run or not to. *)
  lastCall := nextCall;
  IF canStart AND NOT edgeLost AND cancel <> nextCall THEN
    busy := TRUE;
    execute := TRUE;
  ELSE
    error := TRUE;
    result := 32001;
  END_IF;
END_IF;
pauseWanted := busy AND pause = lastCall AND NOT abortWanted;
IF busy AND standing THEN
  paused := lastCall;
ELSE
  paused := 0;
END_IF;
ready := canStart AND NOT (busy OR done OR error);
END_FUNCTION_BLOCK
