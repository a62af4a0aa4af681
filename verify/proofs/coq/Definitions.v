(* The paper's definitions. Part of what a reader must trust. *)
From Perfcal Require Export Basics.

Definition coin (q : Unit) : Law Unit := mix q (surely (clip 1)) (surely (clip 0)).

(* Kernels on any set Z. A list of (weight, point) stands for the function Σ weight · k(·, point).
   *)
Definition at_points {Z} (f : Z -> R) (l : list (R * Z)) := sum (fun a => fst a * f (snd a)) l.
Definition spanned {Z} (k : Z -> Z -> R) l : Z -> R := fun z => at_points (k z) l.
Definition squared_norm {Z} (k : Z -> Z -> R) l := at_points (spanned k l) l.
Definition is_kernel {Z} (k : Z -> Z -> R) :=
  (forall z z', k z z' = k z' z) /\ forall l, 0 <= squared_norm k l.

(* Aronszajn's criterion: f lies in the kernel's Hilbert space, and its norm is at most B. *)
Definition norm_at_most {Z} (k : Z -> Z -> R) (f : Z -> R) (B : R) :=
  0 <= B /\ forall l, at_points f l ^ 2 <= B ^ 2 * squared_norm k l.

Section Features.
  Context {X : Type}.

  (* Definitions 3.1 and 3.2. A history lists its rounds, the newest first. *)
  Record Round := { features : X; forecast : Unit; outcome : Unit }.
  Definition Forecaster := list Round -> X -> Unit.
  Definition Test := X * R -> R.
  Definition Kernel := X * R -> X * R -> R.

  Definition point (r : Round) : X * R := (features r, real (forecast r)).
  Definition residual (r : Round) := outcome r - forecast r.
  Definition regret (c : Test) (h : list Round) := sum (fun r => residual r * c (point r)) h.

  Definition plays (A : Forecaster) :=
    in_each_round (fun past r => forecast r = A past (features r)).
  Definition has_regret (A : Forecaster) (c : Test) (bound : nat -> R) :=
    forall h, plays A h -> Rabs (regret c h) <= bound (length h).

  (* K29, appendix A. *)
  Definition S_of (k : Kernel) past (x : X) (p : R) := regret (k (x, p)) past.
  Definition S_star (k : Kernel) past x p := S_of k past x p + k (x, p) (x, p) * (1 - 2 * p) / 2.
  Definition N_of (k : Kernel) h := squared_norm k (map (fun r => (residual r, point r)) h).
  Definition defect (p s : R) := Rmax ((1 - p) * s) (- p * s).
  Definition k29_rule (S : R -> R) (p : R) :=
    (0 <= S 1 -> p = 1) /\ (S 1 < 0 -> S 0 <= 0 -> p = 0) /\ (S 1 < 0 -> 0 < S 0 -> S p = 0).
  Definition is_k29 (k : Kernel) (A : Forecaster) :=
    forall past x, k29_rule (S_of k past x) (A past x).
  Definition is_k29star (k : Kernel) (A : Forecaster) :=
    forall past x, k29_rule (S_star k past x) (A past x).

  (* Round t has a defect of at most tau t, counting from 0. *)
  Definition defects_within (S : list Round -> X -> R -> R) (tau : nat -> R) := in_each_round
    (fun past r => defect (forecast r) (S past (features r) (forecast r)) <= tau (length past)).

  (* A distribution map: any law of x, and any law of y given x and the forecast. *)
  Record World := { draw : Law X; respond : X -> Unit -> Law Unit }.
  Definition Predictor := X -> Law Unit.
  Definition rule (f : X -> Unit) : Predictor := fun x => surely (f x).

  Definition one_round (W : World) (f : Predictor) : Law Round :=
    bind (draw W) (fun x => bind (f x) (fun p => bind (respond W x p) (fun y =>
      surely {| features := x; forecast := p; outcome := y |}))).
  Definition error W f (c : Test) := one_round W f (fun r => residual r * c (point r)).
  Definition risk W f := one_round W f (fun r => residual r ^ 2).

  (* Definition 3.3: train for n more rounds, and forecast with the rule of a uniform round. *)
  Definition training W (A : Forecaster) := process (fun h => one_round W (rule (A h))).
  Fixpoint rules (A : Forecaster) (h : list Round) :=
    match h with [] => [] | _ :: past => A past :: rules A past end.
  Definition drawn_rule A h : Law (X -> Unit) := uniform (A []) (rules A h).
  Definition batch_predictor A h : Predictor :=
    fun x => bind (drawn_rule A h) (fun f => surely (f x)).
  Definition batch_error W A c h := error W (batch_predictor A h) c.

  Definition some_above (value : Test -> R) (C : list Test) (bound : R) :=
    existsb (fun c => above (Rabs (value c)) bound) C.

  (* The chance that n rounds of training leave some test with an error above the bound. *)
  Definition failure_chance W A (n : nat) (C : list Test) (bound : R) :=
    chance (training W A n []) (fun h => some_above (fun c => batch_error W A c h) C bound).

  Definition within (B : R) (c : Test) := forall x (p : Unit), - B <= c (x, real p) <= B.
  Definition sensible (n : nat) (C : list Test) (delta : R) := (0 < n)%nat /\ C <> [] /\
    0 < delta < 1.
  Definition paper_deviation n (C : list Test) delta := 4 * sqrt (ln (count C / delta) / INR n).
  Definition sharp_deviation n (C : list Test) delta := sqrt (2 * ln (2 * count C / delta) / INR n).

  (* Sections 2 and 4. In `simulated W`, each forecast comes true. *)
  Definition binary (D : Law X) (mu : X -> Unit -> Unit) := {| draw := D; respond x p :=
    coin (mu x p) |}.
  Definition simulated W := binary (draw W) (fun _ p => p).
  Definition Loss := Unit -> Unit -> R.
  Definition squared : Loss := fun p y => (y - p) ^ 2 / 2.
  Definition proper (loss : Loss) := forall p q, coin p (loss p) <= coin p (loss q).
  Definition own_loss W f (loss : Loss) := one_round W f (fun r => loss (forecast r) (outcome r)).
  Definition rival_loss W f (loss : Loss) (h : X -> Unit) :=
    one_round W f (fun r => loss (h (features r)) (outcome r)).
  Definition calibrated_for_stability W f (h : X -> Unit) eps :=
    Rabs (error W f (fun z => snd z - 1 / 2)) <= eps /\
    Rabs (error W f (fun z => h (fst z) - 1 / 2)) <= eps.
  Definition stability_tests (H : list (X -> Unit)) : list Test :=
    (fun z => snd z - 1 / 2) :: map (fun (h : X -> Unit) z => h (fst z) - 1 / 2) H.

  (* The chance that training leaves some benchmark better than the batch predictor by the bound. *)
  Definition unstable_chance W A n (loss : Loss) (H : list (X -> Unit)) (bound : R) :=
    chance (training W A n []) (fun h => let f := batch_predictor A h in
      existsb (fun rival => above (own_loss W f loss - rival_loss W f loss rival) bound) H).
  Definition loss_regret (loss : Loss) (rival : X -> Unit) (h : list Round) :=
    sum (fun r => loss (forecast r) (outcome r) - loss (rival (features r)) (outcome r)) h.

  (* A world with a memory may be another world after each history. *)
  Definition Remembering := list Round -> World.
  Definition training_with_memory (W : Remembering) (A : Forecaster) :=
    process (fun h => one_round (W h) (rule (A h))).
  Definition mean_outcome (W : World) (r : Round) := respond W (features r) (forecast r) real.
  Definition path_error (W : Remembering) (c : Test) (h : list Round) :=
    along (fun past r => (mean_outcome (W past) r - forecast r) * c (point r)) h / count h.
  (* The error of a predictor that took over after the history h, once it has run for m rounds. *)
  Definition deployed_error (W : Remembering) (f : Predictor) (m : nat) h (c : Test) :=
    process (fun past => one_round (W past) f) m h (fun past => error (W past) f c).

  (* A world that reacts is shown the round's rule before it draws x, also once deployed. *)
  Definition Reacting := (X -> Unit) -> World.
  Definition training_with_reaction (W : Reacting) (A : Forecaster) :=
    process (fun h => one_round (W (A h)) (rule (A h))).
  Definition reacting_error (W : Reacting) A h (c : Test) :=
    bind (drawn_rule A h) (fun f => one_round (W f) (rule f)) (fun r => residual r * c (point r)).

  (* The audit. Forecasts are right if no test errs on the next round, whatever came before. *)
  Definition are_right (step : list Round -> Law Round) := forall h (c : Test),
    bounded (fun r => c (point r)) -> step h (fun r => residual r * c (point r)) = 0.
  Definition bet (rate : R) (rows : list Round) :=
    let m := sum (fun r => forecast r) rows / count rows in
    exp (rate * sum (fun r => outcome r) rows - count rows * ln (1 + m * (exp rate - 1))).
  (* Each bet is (weight, rate), and sees the rows that the test chooses. *)
  Definition evidence (bets : list (R * R)) (chosen : X * R -> bool) (h : list Round) :=
    sum (fun b => fst b * bet (snd b) (filter (fun r => chosen (point r)) h)) bets.
  Fixpoint ever (event : list Round -> bool) (h : list Round) : bool :=
    (event h || match h with [] => false | _ :: past => ever event past end)%bool.

  (* Corollary 3.5. In b and c, the kernel is Σ_i φ_i(x) φ_i(x') + p p'. *)
  Definition finite_kernel (C : list Test) : Kernel := fun z z' => sum (fun c => c z * c z') C.
  Definition linear_kernel {I} (indices : list I) (phi : I -> X -> R) : Kernel :=
    fun z z' => sum (fun i => phi i (fst z) * phi i (fst z')) indices + snd z * snd z'.
  Definition in_ball (d : nat) (v : nat -> R) := sum (fun i => v i ^ 2) (seq 0 d) <= 1.
  Definition linear_test d (coordinate : nat -> X -> R) (c : Test) :=
    exists theta, in_ball d theta /\
    forall x p, c (x, p) = sum (fun i => theta i * coordinate i x) (seq 0 d) + p.
End Features.
Arguments Round : clear implicits. Arguments Forecaster : clear implicits.
Arguments Test : clear implicits. Arguments Kernel : clear implicits.
Arguments Remembering : clear implicits. Arguments Reacting : clear implicits.
Arguments World : clear implicits. Arguments Predictor : clear implicits.

(* The Boolean cube: x is read in its first d places. A set of places is a list of d marks. *)
Fixpoint sets (d s : nat) : list (list bool) :=
  match d with
  | O => [[]]
  | S e => map (cons false) (sets e s) ++ match s with O => [] | S t =>
    map (cons true) (sets e t) end
  end.
Fixpoint product (value : bool -> R) (set x : list bool) : R :=
  match set with
  | [] => 1
  | marked :: rest => (if marked then value (hd false x) else 1) * product value rest (tl x)
  end.
Definition bit (b : bool) := if b then 1 else 0.
Definition sign (b : bool) := if b then 1 else -1.
Definition polynomial value d s (alpha : list bool -> R) x :=
  sum (fun set => alpha set * product value set x) (sets d s).
Definition anova_kernel d s := linear_kernel (sets d s) (product sign).
Definition low_degree_test d s (c : Test (list bool)) :=
  within 1 c /\ ((forall x p, c (x, p) = p) \/ exists alpha, forall x p, c (x, p)
    = polynomial bit d s alpha x).

(* Section 5: no features, and P(y = 1) = g(p). *)
Definition g (p : R) := if Rle_dec p (1 / 2) then p + 1 / 100 else p - 1 / 100.
Definition paper_map : World unit := binary (surely tt) (fun _ p => clip (g p)).
Definition always (p : R) : Predictor unit := rule (fun _ => clip p).
Definition mixture (alpha : R) : Predictor unit :=
  fun _ => mix (clip (1 / 2)) (surely (clip (1 / 2))) (surely (clip (1 / 2 + alpha))).
Definition lower_bin : Test unit := fun z => if above (snd z) (1 / 2) then 0 else 1.
Definition upper_bin : Test unit := fun z => if above (snd z) (1 / 2) then 1 else 0.

Inductive finite_mixture : Law Unit -> Prop :=
  | one_forecast p : finite_mixture (surely p)
  | mixed q L K : finite_mixture L -> finite_mixture K -> finite_mixture (mix q L K).
