(* The paper's definitions. Part of what a reader must trust. *)
From Perfcal Require Export Laws.

(* Three ways to make a law. *)
Goal forall A (a : A) f, surely a f = f a. reflexivity. Qed.
Goal forall A q (L K : Law A) f, mix q L K f = q * L f + (1 - q) * K f. reflexivity. Qed.
Goal forall A B (L : Law A) (K : A -> Law B) f, bind L K f = L (fun a => K a f). reflexivity. Qed.

Definition coin (q : Unit) : Law Unit := mix q (surely (clip 1)) (surely (clip 0)).

(* Kernels on any set Z. A list of (weight, point) stands for the function Σ weight · k(·, point). *)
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

  Fixpoint in_each_round (P : list Round -> Round -> Prop) (h : list Round) : Prop :=
    match h with [] => True | r :: past => P past r /\ in_each_round P past end.
  Definition plays (A : Forecaster) := in_each_round (fun past r => forecast r = A past (features r)).
  Definition has_regret (A : Forecaster) (c : Test) (bound : nat -> R) :=
    forall h, plays A h -> Rabs (regret c h) <= bound (length h).

  (* K29, appendix A. *)
  Definition S_of (k : Kernel) past (x : X) (p : R) := regret (k (x, p)) past.
  Definition S_star (k : Kernel) past x p := S_of k past x p + k (x, p) (x, p) * (1 - 2 * p) / 2.
  Definition N_of (k : Kernel) h := squared_norm k (map (fun r => (residual r, point r)) h).
  Definition defect (p s : R) := Rmax ((1 - p) * s) (- p * s).
  Definition k29_rule (S : R -> R) (p : R) :=
    (0 <= S 1 -> p = 1) /\ (S 1 < 0 -> S 0 <= 0 -> p = 0) /\ (S 1 < 0 -> 0 < S 0 -> S p = 0).
  Definition is_k29 (k : Kernel) (A : Forecaster) := forall past x, k29_rule (S_of k past x) (A past x).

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
  Fixpoint training W (A : Forecaster) (n : nat) (h : list Round) : Law (list Round) :=
    match n with
    | O => surely h
    | S m => bind (one_round W (rule (A h))) (fun r => training W A m (r :: h))
    end.
  Fixpoint summed_error W (A : Forecaster) c (h : list Round) :=
    match h with [] => 0 | _ :: past => error W (rule (A past)) c + summed_error W A c past end.
  Definition batch_error W A c h := summed_error W A c h / count h.

  (* The chance that n rounds of training leave some test with an error above the bound. *)
  Definition failure_chance W A (n : nat) (C : list Test) (bound : R) :=
    chance (training W A n []) (fun h => existsb (fun c => above (Rabs (batch_error W A c h)) bound) C).

  Definition within (B : R) (c : Test) := forall x (p : Unit), - B <= c (x, real p) <= B.
  Definition sensible (n : nat) (C : list Test) (delta : R) := (0 < n)%nat /\ C <> [] /\ 0 < delta < 1.
  Definition paper_deviation n (C : list Test) delta := 4 * sqrt (ln (count C / delta) / INR n).
  Definition sharp_deviation n (C : list Test) delta := sqrt (2 * ln (2 * count C / delta) / INR n).

  (* Sections 2 and 4. In `simulated W`, each forecast comes true. *)
  Definition binary (D : Law X) (mu : X -> Unit -> Unit) := {| draw := D; respond x p := coin (mu x p) |}.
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

  (* Corollary 3.5. In b and c, the kernel is Σ_i φ_i(x) φ_i(x') + p p'. *)
  Definition finite_kernel (C : list Test) : Kernel := fun z z' => sum (fun c => c z * c z') C.
  Definition linear_kernel {I} (indices : list I) (phi : I -> X -> R) : Kernel :=
    fun z z' => sum (fun i => phi i (fst z) * phi i (fst z')) indices + snd z * snd z'.
  Definition in_ball (d : nat) (v : nat -> R) := sum (fun i => v i ^ 2) (seq 0 d) <= 1.
  Definition linear_test d (coordinate : nat -> X -> R) (c : Test) := exists theta, in_ball d theta /\
    forall x p, c (x, p) = sum (fun i => theta i * coordinate i x) (seq 0 d) + p.
End Features.
Arguments Round : clear implicits. Arguments Forecaster : clear implicits.
Arguments Test : clear implicits. Arguments Kernel : clear implicits.
Arguments World : clear implicits. Arguments Predictor : clear implicits.

(* The Boolean cube: x is read in its first d places. A set of places is a list of d marks. *)
Fixpoint sets (d s : nat) : list (list bool) :=
  match d with
  | O => [[]]
  | S e => map (cons false) (sets e s) ++ match s with O => [] | S t => map (cons true) (sets e t) end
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
  within 1 c /\ ((forall x p, c (x, p) = p) \/ exists alpha, forall x p, c (x, p) = polynomial bit d s alpha x).

(* Section 5: no features, and P(y = 1) = g(p). *)
Definition g (p : R) := if Rle_dec p (1 / 2) then p + 1 / 100 else p - 1 / 100.
Definition paper_map : World unit := binary (surely tt) (fun _ p => clip (g p)).
Definition always (p : R) : Predictor unit := rule (fun _ => clip p).
Definition mixture (alpha : R) : Predictor unit :=
  fun _ => mix (clip (1 / 2)) (surely (clip (1 / 2))) (surely (clip (1 / 2 + alpha))).
Definition lower_bin : Test unit := fun z => if above (snd z) (1 / 2) then 0 else 1.
Definition upper_bin : Test unit := fun z => if above (snd z) (1 / 2) then 1 else 0.
